\* Problem: m *\

Maximize
 profit: + q(end) - q(inf) - 0.5 q('unit_cost') + 2 q('2nd') + x_5 - x_6
 + 2 q(e1) + 3 q('x(1,2)')
\* constant term = 10 *\

Subject To
 rng: + q(e1) + q('x(1,2)') - ~r_2 = 2
 ge: + x_6 - q('x(1,2)') >= -7
 eq: - q('unit_cost') + x_5 + q(e1) = 5
 le: - q('2nd') + 2 q(e1) + q('x(1,2)') <= 30
 low: + q(inf) + q('x(1,2)') >= 1

Bounds
 0 <= ~r_2 <= 6
 q(end) = 2
 -Inf <= q(inf) <= 3
 q('unit_cost') >= -4
 -Inf <= q('2nd') <= -2
 -5 <= x_5 <= -1
 x_6 free
 0 <= q('x(1,2)') <= 4

End
