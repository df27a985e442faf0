// A 3 x 1 sheet, outlined clockwise: quadrilaterals on the left, triangles on the right.
// gmsh -2 sheet.geo -o sheet.msh
Point(1) = {0, 0, 0, 0.8}; Point(2) = {0, 1, 0, 0.8}; Point(3) = {1.7, 1, 0, 0.8};
Point(4) = {1.3, 0, 0, 0.8}; Point(5) = {3, 1, 0, 0.5}; Point(6) = {3, 0, 0, 0.9};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {3, 5}; Line(6) = {5, 6}; Line(7) = {6, 4};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1}; Recombine Surface{1};
Curve Loop(2) = {5, 6, 7, -3}; Plane Surface(2) = {2};
Physical Surface("sheet") = {1, 2};
Physical Curve("left") = {1};
Physical Curve("right") = {6};
Physical Curve("bottom") = {4, 7};
Physical Point("origin") = {1};
Physical Point("corner") = {6};
