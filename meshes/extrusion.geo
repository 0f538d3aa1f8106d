// A nozzle that is full to its tip, from a radius of 2 mm to 1 mm. x is the radius, and lengths are in mm.
// gmsh -2 extrusion.geo
Point(1) = {0, 0, 0, 0.3};
Point(2) = {1, 0, 0, 0.1};
Point(3) = {1, 2, 0, 0.25};
Point(4) = {2, 4, 0, 0.5};
Point(5) = {2, 6, 0, 0.5};
Point(6) = {0, 6, 0, 0.6};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("skin") = {1};
Physical Curve("nozzle") = {2:4};
Physical Curve("barrel") = {5};
Physical Curve("axis") = {6};
Physical Surface("paste") = {1};
