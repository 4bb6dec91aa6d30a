/* Objective function */
max: +3 x[1] +2 e_1 -z +w +2 v -0.5 u -end +RHS +10;

/* Constraints */
r_rng: +8 >= +x[1] +e_1 >= 2;
r_ge: -x[1] +z >= -7;
r_eq: +e_1 +w -u = 5;
r_le: +x[1] +2 e_1 -v <= 30;
r_low: +x[1] +end >= 1;

/* Variable bounds */
x[1] <= 4;
z >= -Inf;
-5 <= w <= -1;
-Inf <= v <= -2;
u >= -4;
-Inf <= end <= 3;
RHS = 2;
1 <= spare <= 7;
