// A cut across a four-bladed vane of radius 10 mm in a cup of radius 20 mm. Lengths are in mm.
// gmsh -2 vane.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 20};
Rectangle(2) = {-9, -1, 0, 18, 2};
Rectangle(3) = {-1, -9, 0, 2, 18};
For i In {0:3}
  Disk(4 + i) = {9 * Cos(i * Pi / 2), 9 * Sin(i * Pi / 2), 0, 1};
EndFor
BooleanUnion(8) = {Surface{2}; Delete;}{Surface{3:7}; Delete;};
BooleanDifference(9) = {Surface{1}; Delete;}{Surface{8}; Delete;};

vane() = Curve In BoundingBox{-11, -11, -1, 11, 11, 1};
cup() = Curve{:};
cup() -= vane();
Physical Curve("vane") = vane();
Physical Curve("cup") = cup();
Physical Surface("fluid") = {9};

// The fluid yields in a ring through the tips.
Field[1] = MathEval;
Field[1].F = "0.8 + 0.35 * Abs(Sqrt(x^2 + y^2) - 10.3)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
