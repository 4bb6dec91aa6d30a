\* Source Pyomo model name=unknown *\

max 
o:
+10 ONE_VAR_CONSTANT
+3 _x(1_2)_
+2 e1
-1 _flow(a__b)_
+1 caf_
+2 2nd
-0.5 unit_cost
-1 _inf_
+1 end

s.t.

r_l_range_1_:
+1 _x(1_2)_
+1 e1
>= 2

r_u_range_1_:
+1 _x(1_2)_
+1 e1
<= 8

c_l_e2_:
-1 _x(1_2)_
+1 _flow(a__b)_
>= -7

c_e_bounds_:
+1 e1
+1 caf_
-1 unit_cost
= 5

c_u_cap_max_:
+1 _x(1_2)_
+2 e1
-1 2nd
<= 30

c_l__7__:
+1 _x(1_2)_
+1 _inf_
>= 1

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= _x(1_2)_ <= 4
   0 <= e1 <= +inf
   -inf <= _flow(a__b)_ <= +inf
   -5 <= caf_ <= -1
   -inf <= 2nd <= -2
   -4 <= unit_cost <= +inf
   -inf <= _inf_ <= 3
   2 <= end <= 2
end
