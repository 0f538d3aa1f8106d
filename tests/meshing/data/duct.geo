// The source of duct-*.msh: a unit square or cube. For example:
// gmsh duct.geo -setnumber dim 3 -3 -order 2 -format msh41 -bin -o duct-3d-order2-msh41-binary.msh
SetFactory("OpenCASCADE");
If (dim == 2)
  Rectangle(1) = {0, 0, 0, 1, 1};
  Physical Curve("in", 11) = {4};
  Physical Curve("out", 12) = {2};
  Physical Curve("walls", 13) = {1, 3};
  Physical Curve("floor", 15) = {1};
  Physical Surface("fluid", 1) = {1};
Else
  Box(1) = {0, 0, 0, 1, 1, 1};
  Physical Surface("in", 11) = {1};
  Physical Surface("out", 12) = {2};
  Physical Surface("walls", 13) = {3, 4};
  Physical Surface("sides", 14) = {5, 6};
  Physical Surface("floor", 15) = {3};
  Physical Volume("fluid", 1) = {1};
EndIf
MeshSize{Point{:}} = dim - 1.4;
