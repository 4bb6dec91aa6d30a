\ The cheapest day's food. A column counts portions of 100 g, with its price in cents. Energy is in
\ kilocalories, protein and fat in grams, and the rest in milligrams. The figures are made up.
Minimize
 price: 20 oats + 30 bread + 12 milk + 55 eggs + 35 lentils + 45 spinach + 25 oranges + 160 salmon
Subject To
 energy:    2000 <= 380 oats + 250 bread + 60 milk + 150 eggs + 340 lentils + 25 spinach
                    + 45 oranges + 200 salmon <= 2400
 protein:   13 oats + 9 bread + 3.4 milk + 13 eggs + 24 lentils + 3 spinach + oranges + 20 salmon >= 85
 fat:       7 oats + 3 bread + 3.5 milk + 10 eggs + lentils + 13 salmon <= 70
 calcium:   50 oats + 60 bread + 120 milk + 55 eggs + 50 lentils + 100 spinach + 40 oranges >= 900
 iron:      4 oats + 2.5 bread + 1.8 eggs + 7 lentils + 2.7 spinach + 0.5 salmon >= 14
 vitamin_c: 4 lentils + 28 spinach + 50 oranges >= 75
Bounds
 oats <= 2.5
 bread <= 4
 milk <= 6
 lentils <= 1.5
End
