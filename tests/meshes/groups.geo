// A unit square of 2 x 2 quadrilaterals, with every awkward kind of physical group.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = 3; Transfinite Surface{1}; Recombine Surface{1};

Physical Surface("top", 1) = {1};
Physical Surface("underside", 2) = {-1};
Physical Curve("rim", 3) = {1, 2, -3, -4};
Physical Curve("held", 4) = {1};
Physical Point("held", 5) = {3};
Physical Curve(1) = {2, 3};
Physical Curve(6) = {3, 4};
Physical Curve(7) = {2};
Physical Point(7) = {1};
