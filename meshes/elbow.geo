// A pipe of radius 5 mm that turns through a right angle. Half of it is meshed. Lengths are in mm.
// gmsh -3 elbow.geo
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 15, 5, Pi / 2};
Box(2) = {-30, -30, 0, 60, 60, 30};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 0.01;
inlet() = Surface In BoundingBox{0, -e, -30, 30, e, 30};
outlet() = Surface In BoundingBox{-e, 0, -30, e, 30, 30};
middle() = Surface In BoundingBox{-30, -30, -e, 30, 30, e};
wall() = Surface{:};
wall() -= {inlet(), outlet(), middle()};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("middle") = middle();
Physical Surface("wall") = wall();
Physical Volume("fluid") = {3};

Mesh.MeshSizeMax = 3;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
