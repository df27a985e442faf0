// A 4 x 1 x 2 block of unevenly spaced hexahedra, in two materials.
// gmsh -3 block.geo -o block8.msh -format msh22
// gmsh -3 block.geo -o block20.msh -order 2
Point(1) = {0, 0, 0}; Point(2) = {0, 1, 0}; Point(3) = {0, 1, 2}; Point(4) = {0, 0, 2};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2; Transfinite Curve{2, 4} = 3 Using Progression 1.3;
Transfinite Surface{1}; Recombine Surface{1};
near[] = Extrude {1.5, 0, 0} { Surface{1}; Layers{1}; Recombine; };
far[] = Extrude {2.5, 0, 0} { Surface{near[0]}; Layers{1}; Recombine; };
Physical Volume("block", 1) = {near[1], far[1]};
Physical Volume("far half", 2) = {far[1]};
Physical Surface("wall", 1) = {1};
Physical Surface("tip", 2) = {far[0]};
Physical Point("origin", 1) = {1};
Physical Point("above", 2) = {4};
Mesh.SecondOrderIncomplete = 1;
