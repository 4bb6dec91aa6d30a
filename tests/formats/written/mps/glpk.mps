* Problem:    m
* Class:      LP
* Rows:       6
* Columns:    8
* Non-zeros:  20
* Format:     Free MPS
*
NAME m
ROWS
 N profit
 E rng
 G ge
 E eq
 L le
 G low
COLUMNS
 q[end] profit 1
 q[inf] profit -1 low 1
 q['unit_cost'] profit -0.5 eq -1
 q['2nd'] profit 2 le -1
 q['café'] profit 1 eq 1
 q['flow(a->b)'] profit -1 ge 1
 q[e1] profit 2 rng 1
 q[e1] eq 1 le 2
 q['x[1,2]'] profit 3 rng 1
 q['x[1,2]'] ge -1 le 1
 q['x[1,2]'] low 1
RHS
 RHS1 rng 2 ge -7
 RHS1 eq 5 le 30
 RHS1 low 1
RANGES
 RNG1 rng 6
BOUNDS
 FX BND1 q[end] 2
 MI BND1 q[inf]
 UP BND1 q[inf] 3
 LO BND1 q['unit_cost'] -4
 MI BND1 q['2nd']
 UP BND1 q['2nd'] -2
 LO BND1 q['café'] -5
 UP BND1 q['café'] -1
 FR BND1 q['flow(a->b)']
 UP BND1 q['x[1,2]'] 4
ENDATA
