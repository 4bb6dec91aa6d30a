\ The cheapest tonne of hen feed. Prices are for a tonne, contents are in percent, and energy is in
\ megajoules a kilogram. The figures are made up.
Minimize
 cost: 215 maize + 198 wheat + 410 soy_meal + 265 rapeseed_meal + 60 limestone + 950 oil
Subject To
 tonne:   maize + wheat + soy_meal + rapeseed_meal + limestone + oil = 1
 energy:  14 maize + 13 wheat + 10 soy_meal + 8 rapeseed_meal + 36 oil >= 11.6
 protein: 8.5 maize + 11.5 wheat + 46 soy_meal + 34 rapeseed_meal >= 17
 calcium: 0.3 soy_meal + 0.7 rapeseed_meal + 38 limestone >= 3.6
 fibre:   2.2 maize + 2.6 wheat + 5.5 soy_meal + 12 rapeseed_meal <= 3.5
Bounds
 wheat <= 0.4
 rapeseed_meal <= 0.1
 oil <= 0.04
End
