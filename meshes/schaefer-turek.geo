// The channel of Schäfer and Turek's benchmark: 2.2 m by 0.41 m, with a cylinder just below its middle.
// gmsh -2 schaefer-turek.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2.2, 0.41};
Disk(2) = {0.2, 0.2, 0, 0.05};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

e = 1e-4;
inflow() = Curve In BoundingBox{-e, -e, -e, e, 1, e};
outflow() = Curve In BoundingBox{2.2 - e, -e, -e, 3, 1, e};
cylinder() = Curve In BoundingBox{0.1, 0.1, -e, 0.3, 0.3, e};
walls() = Curve{:};
walls() -= {inflow(), outflow(), cylinder()};
Physical Curve("inflow") = inflow();
Physical Curve("outflow") = outflow();
Physical Curve("walls") = walls();
Physical Curve("cylinder") = cylinder();
Physical Surface("fluid") = {3};

Field[1] = MathEval;
Field[1].F = "Min(0.1, 0.25 * Sqrt((x - 0.2)^2 + (y - 0.2)^2))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
