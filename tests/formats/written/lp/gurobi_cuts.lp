\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 x[1,2] + 2 e1 - flow(a->b) + café + 2 2nd - 0.5 unit_cost - inf + end
   + 0 free + 0 idle + 10 Constant
Subject To
 range_1: x[1,2] + e1 + Rgrange_1 = 8
 bounds: e1 + café - unit_cost = 5
Lazy Constraints
 e2: - x[1,2] + flow(a->b) >= -7
Lazy Constraints 2
 7: x[1,2] + inf >= 1
User Cuts
 cap-max: x[1,2] + 2 e1 - 2nd <= 30
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[1,2] <= 4
 flow(a->b) free
 -5 <= café <= -1
 -infinity <= 2nd <= -2
 unit_cost >= -4
 -infinity <= inf <= 3
 end = 2
 1 <= free <= 7
 Rgrange_1 <= 6
 Constant = 1
End
