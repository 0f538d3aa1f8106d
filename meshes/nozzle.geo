// An axisymmetric printing nozzle, from a radius of 2 mm to 0.5 mm. x is the radius, and lengths are in mm.
// gmsh -2 nozzle.geo
Point(1) = {0, 0, 0, 0.15};
Point(2) = {0.5, 0, 0, 0.12};
Point(3) = {0.5, 2, 0, 0.08};
Point(4) = {2, 5, 0, 0.3};
Point(5) = {2, 8, 0, 0.3};
Point(6) = {0, 8, 0, 0.5};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("tip") = {1};
Physical Curve("wall") = {2:4};
Physical Curve("barrel") = {5};
Physical Curve("axis") = {6};
Physical Surface("paste") = {1};
