* An invented production plan. Eight factories (f) meet six weeks (w) of orders for bikes and
* carts: each can make them, keep them for a week, or buy them in. A factory has its own hours;
* all share the week's steel and paint.
NAME factories
ROWS
 N cost
 L steel_w1
 L paint_w1
 E orders_bikes_f1_w1
 E orders_bikes_f2_w1
 E orders_bikes_f3_w1
 E orders_bikes_f4_w1
 E orders_bikes_f5_w1
 E orders_bikes_f6_w1
 E orders_bikes_f7_w1
 E orders_bikes_f8_w1
 E orders_carts_f1_w1
 E orders_carts_f2_w1
 E orders_carts_f3_w1
 E orders_carts_f4_w1
 E orders_carts_f5_w1
 E orders_carts_f6_w1
 E orders_carts_f7_w1
 E orders_carts_f8_w1
 L hours_f1_w1
 L hours_f2_w1
 L hours_f3_w1
 L hours_f4_w1
 L hours_f5_w1
 L hours_f6_w1
 L hours_f7_w1
 L hours_f8_w1
 L steel_w2
 L paint_w2
 E orders_bikes_f1_w2
 E orders_bikes_f2_w2
 E orders_bikes_f3_w2
 E orders_bikes_f4_w2
 E orders_bikes_f5_w2
 E orders_bikes_f6_w2
 E orders_bikes_f7_w2
 E orders_bikes_f8_w2
 E orders_carts_f1_w2
 E orders_carts_f2_w2
 E orders_carts_f3_w2
 E orders_carts_f4_w2
 E orders_carts_f5_w2
 E orders_carts_f6_w2
 E orders_carts_f7_w2
 E orders_carts_f8_w2
 L hours_f1_w2
 L hours_f2_w2
 L hours_f3_w2
 L hours_f4_w2
 L hours_f5_w2
 L hours_f6_w2
 L hours_f7_w2
 L hours_f8_w2
 L steel_w3
 L paint_w3
 E orders_bikes_f1_w3
 E orders_bikes_f2_w3
 E orders_bikes_f3_w3
 E orders_bikes_f4_w3
 E orders_bikes_f5_w3
 E orders_bikes_f6_w3
 E orders_bikes_f7_w3
 E orders_bikes_f8_w3
 E orders_carts_f1_w3
 E orders_carts_f2_w3
 E orders_carts_f3_w3
 E orders_carts_f4_w3
 E orders_carts_f5_w3
 E orders_carts_f6_w3
 E orders_carts_f7_w3
 E orders_carts_f8_w3
 L hours_f1_w3
 L hours_f2_w3
 L hours_f3_w3
 L hours_f4_w3
 L hours_f5_w3
 L hours_f6_w3
 L hours_f7_w3
 L hours_f8_w3
 L steel_w4
 L paint_w4
 E orders_bikes_f1_w4
 E orders_bikes_f2_w4
 E orders_bikes_f3_w4
 E orders_bikes_f4_w4
 E orders_bikes_f5_w4
 E orders_bikes_f6_w4
 E orders_bikes_f7_w4
 E orders_bikes_f8_w4
 E orders_carts_f1_w4
 E orders_carts_f2_w4
 E orders_carts_f3_w4
 E orders_carts_f4_w4
 E orders_carts_f5_w4
 E orders_carts_f6_w4
 E orders_carts_f7_w4
 E orders_carts_f8_w4
 L hours_f1_w4
 L hours_f2_w4
 L hours_f3_w4
 L hours_f4_w4
 L hours_f5_w4
 L hours_f6_w4
 L hours_f7_w4
 L hours_f8_w4
 L steel_w5
 L paint_w5
 E orders_bikes_f1_w5
 E orders_bikes_f2_w5
 E orders_bikes_f3_w5
 E orders_bikes_f4_w5
 E orders_bikes_f5_w5
 E orders_bikes_f6_w5
 E orders_bikes_f7_w5
 E orders_bikes_f8_w5
 E orders_carts_f1_w5
 E orders_carts_f2_w5
 E orders_carts_f3_w5
 E orders_carts_f4_w5
 E orders_carts_f5_w5
 E orders_carts_f6_w5
 E orders_carts_f7_w5
 E orders_carts_f8_w5
 L hours_f1_w5
 L hours_f2_w5
 L hours_f3_w5
 L hours_f4_w5
 L hours_f5_w5
 L hours_f6_w5
 L hours_f7_w5
 L hours_f8_w5
 L steel_w6
 L paint_w6
 E orders_bikes_f1_w6
 E orders_bikes_f2_w6
 E orders_bikes_f3_w6
 E orders_bikes_f4_w6
 E orders_bikes_f5_w6
 E orders_bikes_f6_w6
 E orders_bikes_f7_w6
 E orders_bikes_f8_w6
 E orders_carts_f1_w6
 E orders_carts_f2_w6
 E orders_carts_f3_w6
 E orders_carts_f4_w6
 E orders_carts_f5_w6
 E orders_carts_f6_w6
 E orders_carts_f7_w6
 E orders_carts_f8_w6
 L hours_f1_w6
 L hours_f2_w6
 L hours_f3_w6
 L hours_f4_w6
 L hours_f5_w6
 L hours_f6_w6
 L hours_f7_w6
 L hours_f8_w6
COLUMNS
 make_bikes_f1_w1 cost 44 orders_bikes_f1_w1 1
 make_bikes_f1_w1 hours_f1_w1 3 steel_w1 2
 make_bikes_f1_w1 paint_w1 1
 keep_bikes_f1_w1 cost 4 orders_bikes_f1_w1 -1
 keep_bikes_f1_w1 orders_bikes_f1_w2 1
 buy_bikes_f1_w1 cost 91 orders_bikes_f1_w1 1
 make_bikes_f2_w1 cost 50 orders_bikes_f2_w1 1
 make_bikes_f2_w1 hours_f2_w1 3 steel_w1 2
 make_bikes_f2_w1 paint_w1 1
 keep_bikes_f2_w1 cost 1 orders_bikes_f2_w1 -1
 keep_bikes_f2_w1 orders_bikes_f2_w2 1
 buy_bikes_f2_w1 cost 74 orders_bikes_f2_w1 1
 make_bikes_f3_w1 cost 48 orders_bikes_f3_w1 1
 make_bikes_f3_w1 hours_f3_w1 3 steel_w1 2
 make_bikes_f3_w1 paint_w1 1
 keep_bikes_f3_w1 cost 3 orders_bikes_f3_w1 -1
 keep_bikes_f3_w1 orders_bikes_f3_w2 1
 buy_bikes_f3_w1 cost 70 orders_bikes_f3_w1 1
 make_bikes_f4_w1 cost 58 orders_bikes_f4_w1 1
 make_bikes_f4_w1 hours_f4_w1 3 steel_w1 2
 make_bikes_f4_w1 paint_w1 1
 keep_bikes_f4_w1 cost 1 orders_bikes_f4_w1 -1
 keep_bikes_f4_w1 orders_bikes_f4_w2 1
 buy_bikes_f4_w1 cost 79 orders_bikes_f4_w1 1
 make_bikes_f5_w1 cost 59 orders_bikes_f5_w1 1
 make_bikes_f5_w1 hours_f5_w1 3 steel_w1 2
 make_bikes_f5_w1 paint_w1 1
 keep_bikes_f5_w1 cost 3 orders_bikes_f5_w1 -1
 keep_bikes_f5_w1 orders_bikes_f5_w2 1
 buy_bikes_f5_w1 cost 79 orders_bikes_f5_w1 1
 make_bikes_f6_w1 cost 68 orders_bikes_f6_w1 1
 make_bikes_f6_w1 hours_f6_w1 3 steel_w1 2
 make_bikes_f6_w1 paint_w1 1
 keep_bikes_f6_w1 cost 4 orders_bikes_f6_w1 -1
 keep_bikes_f6_w1 orders_bikes_f6_w2 1
 buy_bikes_f6_w1 cost 111 orders_bikes_f6_w1 1
 make_bikes_f7_w1 cost 63 orders_bikes_f7_w1 1
 make_bikes_f7_w1 hours_f7_w1 3 steel_w1 2
 make_bikes_f7_w1 paint_w1 1
 keep_bikes_f7_w1 cost 4 orders_bikes_f7_w1 -1
 keep_bikes_f7_w1 orders_bikes_f7_w2 1
 buy_bikes_f7_w1 cost 92 orders_bikes_f7_w1 1
 make_bikes_f8_w1 cost 64 orders_bikes_f8_w1 1
 make_bikes_f8_w1 hours_f8_w1 3 steel_w1 2
 make_bikes_f8_w1 paint_w1 1
 keep_bikes_f8_w1 cost 2 orders_bikes_f8_w1 -1
 keep_bikes_f8_w1 orders_bikes_f8_w2 1
 buy_bikes_f8_w1 cost 84 orders_bikes_f8_w1 1
 make_carts_f1_w1 cost 48 orders_carts_f1_w1 1
 make_carts_f1_w1 hours_f1_w1 2 steel_w1 5
 make_carts_f1_w1 paint_w1 1
 keep_carts_f1_w1 cost 1 orders_carts_f1_w1 -1
 keep_carts_f1_w1 orders_carts_f1_w2 1
 buy_carts_f1_w1 cost 71 orders_carts_f1_w1 1
 make_carts_f2_w1 cost 50 orders_carts_f2_w1 1
 make_carts_f2_w1 hours_f2_w1 2 steel_w1 5
 make_carts_f2_w1 paint_w1 1
 keep_carts_f2_w1 cost 4 orders_carts_f2_w1 -1
 keep_carts_f2_w1 orders_carts_f2_w2 1
 buy_carts_f2_w1 cost 95 orders_carts_f2_w1 1
 make_carts_f3_w1 cost 46 orders_carts_f3_w1 1
 make_carts_f3_w1 hours_f3_w1 2 steel_w1 5
 make_carts_f3_w1 paint_w1 1
 keep_carts_f3_w1 cost 1 orders_carts_f3_w1 -1
 keep_carts_f3_w1 orders_carts_f3_w2 1
 buy_carts_f3_w1 cost 69 orders_carts_f3_w1 1
 make_carts_f4_w1 cost 56 orders_carts_f4_w1 1
 make_carts_f4_w1 hours_f4_w1 2 steel_w1 5
 make_carts_f4_w1 paint_w1 1
 keep_carts_f4_w1 cost 3 orders_carts_f4_w1 -1
 keep_carts_f4_w1 orders_carts_f4_w2 1
 buy_carts_f4_w1 cost 88 orders_carts_f4_w1 1
 make_carts_f5_w1 cost 68 orders_carts_f5_w1 1
 make_carts_f5_w1 hours_f5_w1 2 steel_w1 5
 make_carts_f5_w1 paint_w1 1
 keep_carts_f5_w1 cost 2 orders_carts_f5_w1 -1
 keep_carts_f5_w1 orders_carts_f5_w2 1
 buy_carts_f5_w1 cost 117 orders_carts_f5_w1 1
 make_carts_f6_w1 cost 43 orders_carts_f6_w1 1
 make_carts_f6_w1 hours_f6_w1 2 steel_w1 5
 make_carts_f6_w1 paint_w1 1
 keep_carts_f6_w1 cost 3 orders_carts_f6_w1 -1
 keep_carts_f6_w1 orders_carts_f6_w2 1
 buy_carts_f6_w1 cost 72 orders_carts_f6_w1 1
 make_carts_f7_w1 cost 52 orders_carts_f7_w1 1
 make_carts_f7_w1 hours_f7_w1 2 steel_w1 5
 make_carts_f7_w1 paint_w1 1
 keep_carts_f7_w1 cost 2 orders_carts_f7_w1 -1
 keep_carts_f7_w1 orders_carts_f7_w2 1
 buy_carts_f7_w1 cost 85 orders_carts_f7_w1 1
 make_carts_f8_w1 cost 60 orders_carts_f8_w1 1
 make_carts_f8_w1 hours_f8_w1 2 steel_w1 5
 make_carts_f8_w1 paint_w1 1
 keep_carts_f8_w1 cost 2 orders_carts_f8_w1 -1
 keep_carts_f8_w1 orders_carts_f8_w2 1
 buy_carts_f8_w1 cost 94 orders_carts_f8_w1 1
 make_bikes_f1_w2 cost 44 orders_bikes_f1_w2 1
 make_bikes_f1_w2 hours_f1_w2 3 steel_w2 2
 make_bikes_f1_w2 paint_w2 1
 keep_bikes_f1_w2 cost 4 orders_bikes_f1_w2 -1
 keep_bikes_f1_w2 orders_bikes_f1_w3 1
 buy_bikes_f1_w2 cost 72 orders_bikes_f1_w2 1
 make_bikes_f2_w2 cost 50 orders_bikes_f2_w2 1
 make_bikes_f2_w2 hours_f2_w2 3 steel_w2 2
 make_bikes_f2_w2 paint_w2 1
 keep_bikes_f2_w2 cost 3 orders_bikes_f2_w2 -1
 keep_bikes_f2_w2 orders_bikes_f2_w3 1
 buy_bikes_f2_w2 cost 74 orders_bikes_f2_w2 1
 make_bikes_f3_w2 cost 48 orders_bikes_f3_w2 1
 make_bikes_f3_w2 hours_f3_w2 3 steel_w2 2
 make_bikes_f3_w2 paint_w2 1
 keep_bikes_f3_w2 cost 2 orders_bikes_f3_w2 -1
 keep_bikes_f3_w2 orders_bikes_f3_w3 1
 buy_bikes_f3_w2 cost 71 orders_bikes_f3_w2 1
 make_bikes_f4_w2 cost 58 orders_bikes_f4_w2 1
 make_bikes_f4_w2 hours_f4_w2 3 steel_w2 2
 make_bikes_f4_w2 paint_w2 1
 keep_bikes_f4_w2 cost 2 orders_bikes_f4_w2 -1
 keep_bikes_f4_w2 orders_bikes_f4_w3 1
 buy_bikes_f4_w2 cost 94 orders_bikes_f4_w2 1
 make_bikes_f5_w2 cost 59 orders_bikes_f5_w2 1
 make_bikes_f5_w2 hours_f5_w2 3 steel_w2 2
 make_bikes_f5_w2 paint_w2 1
 keep_bikes_f5_w2 cost 4 orders_bikes_f5_w2 -1
 keep_bikes_f5_w2 orders_bikes_f5_w3 1
 buy_bikes_f5_w2 cost 93 orders_bikes_f5_w2 1
 make_bikes_f6_w2 cost 68 orders_bikes_f6_w2 1
 make_bikes_f6_w2 hours_f6_w2 3 steel_w2 2
 make_bikes_f6_w2 paint_w2 1
 keep_bikes_f6_w2 cost 2 orders_bikes_f6_w2 -1
 keep_bikes_f6_w2 orders_bikes_f6_w3 1
 buy_bikes_f6_w2 cost 98 orders_bikes_f6_w2 1
 make_bikes_f7_w2 cost 63 orders_bikes_f7_w2 1
 make_bikes_f7_w2 hours_f7_w2 3 steel_w2 2
 make_bikes_f7_w2 paint_w2 1
 keep_bikes_f7_w2 cost 4 orders_bikes_f7_w2 -1
 keep_bikes_f7_w2 orders_bikes_f7_w3 1
 buy_bikes_f7_w2 cost 112 orders_bikes_f7_w2 1
 make_bikes_f8_w2 cost 64 orders_bikes_f8_w2 1
 make_bikes_f8_w2 hours_f8_w2 3 steel_w2 2
 make_bikes_f8_w2 paint_w2 1
 keep_bikes_f8_w2 cost 1 orders_bikes_f8_w2 -1
 keep_bikes_f8_w2 orders_bikes_f8_w3 1
 buy_bikes_f8_w2 cost 100 orders_bikes_f8_w2 1
 make_carts_f1_w2 cost 48 orders_carts_f1_w2 1
 make_carts_f1_w2 hours_f1_w2 2 steel_w2 5
 make_carts_f1_w2 paint_w2 1
 keep_carts_f1_w2 cost 3 orders_carts_f1_w2 -1
 keep_carts_f1_w2 orders_carts_f1_w3 1
 buy_carts_f1_w2 cost 93 orders_carts_f1_w2 1
 make_carts_f2_w2 cost 50 orders_carts_f2_w2 1
 make_carts_f2_w2 hours_f2_w2 2 steel_w2 5
 make_carts_f2_w2 paint_w2 1
 keep_carts_f2_w2 cost 4 orders_carts_f2_w2 -1
 keep_carts_f2_w2 orders_carts_f2_w3 1
 buy_carts_f2_w2 cost 90 orders_carts_f2_w2 1
 make_carts_f3_w2 cost 46 orders_carts_f3_w2 1
 make_carts_f3_w2 hours_f3_w2 2 steel_w2 5
 make_carts_f3_w2 paint_w2 1
 keep_carts_f3_w2 cost 3 orders_carts_f3_w2 -1
 keep_carts_f3_w2 orders_carts_f3_w3 1
 buy_carts_f3_w2 cost 71 orders_carts_f3_w2 1
 make_carts_f4_w2 cost 56 orders_carts_f4_w2 1
 make_carts_f4_w2 hours_f4_w2 2 steel_w2 5
 make_carts_f4_w2 paint_w2 1
 keep_carts_f4_w2 cost 3 orders_carts_f4_w2 -1
 keep_carts_f4_w2 orders_carts_f4_w3 1
 buy_carts_f4_w2 cost 95 orders_carts_f4_w2 1
 make_carts_f5_w2 cost 68 orders_carts_f5_w2 1
 make_carts_f5_w2 hours_f5_w2 2 steel_w2 5
 make_carts_f5_w2 paint_w2 1
 keep_carts_f5_w2 cost 2 orders_carts_f5_w2 -1
 keep_carts_f5_w2 orders_carts_f5_w3 1
 buy_carts_f5_w2 cost 103 orders_carts_f5_w2 1
 make_carts_f6_w2 cost 43 orders_carts_f6_w2 1
 make_carts_f6_w2 hours_f6_w2 2 steel_w2 5
 make_carts_f6_w2 paint_w2 1
 keep_carts_f6_w2 cost 1 orders_carts_f6_w2 -1
 keep_carts_f6_w2 orders_carts_f6_w3 1
 buy_carts_f6_w2 cost 81 orders_carts_f6_w2 1
 make_carts_f7_w2 cost 52 orders_carts_f7_w2 1
 make_carts_f7_w2 hours_f7_w2 2 steel_w2 5
 make_carts_f7_w2 paint_w2 1
 keep_carts_f7_w2 cost 4 orders_carts_f7_w2 -1
 keep_carts_f7_w2 orders_carts_f7_w3 1
 buy_carts_f7_w2 cost 89 orders_carts_f7_w2 1
 make_carts_f8_w2 cost 60 orders_carts_f8_w2 1
 make_carts_f8_w2 hours_f8_w2 2 steel_w2 5
 make_carts_f8_w2 paint_w2 1
 keep_carts_f8_w2 cost 1 orders_carts_f8_w2 -1
 keep_carts_f8_w2 orders_carts_f8_w3 1
 buy_carts_f8_w2 cost 80 orders_carts_f8_w2 1
 make_bikes_f1_w3 cost 44 orders_bikes_f1_w3 1
 make_bikes_f1_w3 hours_f1_w3 3 steel_w3 2
 make_bikes_f1_w3 paint_w3 1
 keep_bikes_f1_w3 cost 3 orders_bikes_f1_w3 -1
 keep_bikes_f1_w3 orders_bikes_f1_w4 1
 buy_bikes_f1_w3 cost 78 orders_bikes_f1_w3 1
 make_bikes_f2_w3 cost 50 orders_bikes_f2_w3 1
 make_bikes_f2_w3 hours_f2_w3 3 steel_w3 2
 make_bikes_f2_w3 paint_w3 1
 keep_bikes_f2_w3 cost 1 orders_bikes_f2_w3 -1
 keep_bikes_f2_w3 orders_bikes_f2_w4 1
 buy_bikes_f2_w3 cost 89 orders_bikes_f2_w3 1
 make_bikes_f3_w3 cost 48 orders_bikes_f3_w3 1
 make_bikes_f3_w3 hours_f3_w3 3 steel_w3 2
 make_bikes_f3_w3 paint_w3 1
 keep_bikes_f3_w3 cost 3 orders_bikes_f3_w3 -1
 keep_bikes_f3_w3 orders_bikes_f3_w4 1
 buy_bikes_f3_w3 cost 70 orders_bikes_f3_w3 1
 make_bikes_f4_w3 cost 58 orders_bikes_f4_w3 1
 make_bikes_f4_w3 hours_f4_w3 3 steel_w3 2
 make_bikes_f4_w3 paint_w3 1
 keep_bikes_f4_w3 cost 1 orders_bikes_f4_w3 -1
 keep_bikes_f4_w3 orders_bikes_f4_w4 1
 buy_bikes_f4_w3 cost 88 orders_bikes_f4_w3 1
 make_bikes_f5_w3 cost 59 orders_bikes_f5_w3 1
 make_bikes_f5_w3 hours_f5_w3 3 steel_w3 2
 make_bikes_f5_w3 paint_w3 1
 keep_bikes_f5_w3 cost 3 orders_bikes_f5_w3 -1
 keep_bikes_f5_w3 orders_bikes_f5_w4 1
 buy_bikes_f5_w3 cost 99 orders_bikes_f5_w3 1
 make_bikes_f6_w3 cost 68 orders_bikes_f6_w3 1
 make_bikes_f6_w3 hours_f6_w3 3 steel_w3 2
 make_bikes_f6_w3 paint_w3 1
 keep_bikes_f6_w3 cost 2 orders_bikes_f6_w3 -1
 keep_bikes_f6_w3 orders_bikes_f6_w4 1
 buy_bikes_f6_w3 cost 113 orders_bikes_f6_w3 1
 make_bikes_f7_w3 cost 63 orders_bikes_f7_w3 1
 make_bikes_f7_w3 hours_f7_w3 3 steel_w3 2
 make_bikes_f7_w3 paint_w3 1
 keep_bikes_f7_w3 cost 4 orders_bikes_f7_w3 -1
 keep_bikes_f7_w3 orders_bikes_f7_w4 1
 buy_bikes_f7_w3 cost 86 orders_bikes_f7_w3 1
 make_bikes_f8_w3 cost 64 orders_bikes_f8_w3 1
 make_bikes_f8_w3 hours_f8_w3 3 steel_w3 2
 make_bikes_f8_w3 paint_w3 1
 keep_bikes_f8_w3 cost 2 orders_bikes_f8_w3 -1
 keep_bikes_f8_w3 orders_bikes_f8_w4 1
 buy_bikes_f8_w3 cost 88 orders_bikes_f8_w3 1
 make_carts_f1_w3 cost 48 orders_carts_f1_w3 1
 make_carts_f1_w3 hours_f1_w3 2 steel_w3 5
 make_carts_f1_w3 paint_w3 1
 keep_carts_f1_w3 cost 1 orders_carts_f1_w3 -1
 keep_carts_f1_w3 orders_carts_f1_w4 1
 buy_carts_f1_w3 cost 69 orders_carts_f1_w3 1
 make_carts_f2_w3 cost 50 orders_carts_f2_w3 1
 make_carts_f2_w3 hours_f2_w3 2 steel_w3 5
 make_carts_f2_w3 paint_w3 1
 keep_carts_f2_w3 cost 1 orders_carts_f2_w3 -1
 keep_carts_f2_w3 orders_carts_f2_w4 1
 buy_carts_f2_w3 cost 82 orders_carts_f2_w3 1
 make_carts_f3_w3 cost 46 orders_carts_f3_w3 1
 make_carts_f3_w3 hours_f3_w3 2 steel_w3 5
 make_carts_f3_w3 paint_w3 1
 keep_carts_f3_w3 cost 2 orders_carts_f3_w3 -1
 keep_carts_f3_w3 orders_carts_f3_w4 1
 buy_carts_f3_w3 cost 74 orders_carts_f3_w3 1
 make_carts_f4_w3 cost 56 orders_carts_f4_w3 1
 make_carts_f4_w3 hours_f4_w3 2 steel_w3 5
 make_carts_f4_w3 paint_w3 1
 keep_carts_f4_w3 cost 4 orders_carts_f4_w3 -1
 keep_carts_f4_w3 orders_carts_f4_w4 1
 buy_carts_f4_w3 cost 95 orders_carts_f4_w3 1
 make_carts_f5_w3 cost 68 orders_carts_f5_w3 1
 make_carts_f5_w3 hours_f5_w3 2 steel_w3 5
 make_carts_f5_w3 paint_w3 1
 keep_carts_f5_w3 cost 1 orders_carts_f5_w3 -1
 keep_carts_f5_w3 orders_carts_f5_w4 1
 buy_carts_f5_w3 cost 100 orders_carts_f5_w3 1
 make_carts_f6_w3 cost 43 orders_carts_f6_w3 1
 make_carts_f6_w3 hours_f6_w3 2 steel_w3 5
 make_carts_f6_w3 paint_w3 1
 keep_carts_f6_w3 cost 2 orders_carts_f6_w3 -1
 keep_carts_f6_w3 orders_carts_f6_w4 1
 buy_carts_f6_w3 cost 82 orders_carts_f6_w3 1
 make_carts_f7_w3 cost 52 orders_carts_f7_w3 1
 make_carts_f7_w3 hours_f7_w3 2 steel_w3 5
 make_carts_f7_w3 paint_w3 1
 keep_carts_f7_w3 cost 3 orders_carts_f7_w3 -1
 keep_carts_f7_w3 orders_carts_f7_w4 1
 buy_carts_f7_w3 cost 88 orders_carts_f7_w3 1
 make_carts_f8_w3 cost 60 orders_carts_f8_w3 1
 make_carts_f8_w3 hours_f8_w3 2 steel_w3 5
 make_carts_f8_w3 paint_w3 1
 keep_carts_f8_w3 cost 3 orders_carts_f8_w3 -1
 keep_carts_f8_w3 orders_carts_f8_w4 1
 buy_carts_f8_w3 cost 104 orders_carts_f8_w3 1
 make_bikes_f1_w4 cost 44 orders_bikes_f1_w4 1
 make_bikes_f1_w4 hours_f1_w4 3 steel_w4 2
 make_bikes_f1_w4 paint_w4 1
 keep_bikes_f1_w4 cost 2 orders_bikes_f1_w4 -1
 keep_bikes_f1_w4 orders_bikes_f1_w5 1
 buy_bikes_f1_w4 cost 81 orders_bikes_f1_w4 1
 make_bikes_f2_w4 cost 50 orders_bikes_f2_w4 1
 make_bikes_f2_w4 hours_f2_w4 3 steel_w4 2
 make_bikes_f2_w4 paint_w4 1
 keep_bikes_f2_w4 cost 3 orders_bikes_f2_w4 -1
 keep_bikes_f2_w4 orders_bikes_f2_w5 1
 buy_bikes_f2_w4 cost 86 orders_bikes_f2_w4 1
 make_bikes_f3_w4 cost 48 orders_bikes_f3_w4 1
 make_bikes_f3_w4 hours_f3_w4 3 steel_w4 2
 make_bikes_f3_w4 paint_w4 1
 keep_bikes_f3_w4 cost 2 orders_bikes_f3_w4 -1
 keep_bikes_f3_w4 orders_bikes_f3_w5 1
 buy_bikes_f3_w4 cost 71 orders_bikes_f3_w4 1
 make_bikes_f4_w4 cost 58 orders_bikes_f4_w4 1
 make_bikes_f4_w4 hours_f4_w4 3 steel_w4 2
 make_bikes_f4_w4 paint_w4 1
 keep_bikes_f4_w4 cost 2 orders_bikes_f4_w4 -1
 keep_bikes_f4_w4 orders_bikes_f4_w5 1
 buy_bikes_f4_w4 cost 84 orders_bikes_f4_w4 1
 make_bikes_f5_w4 cost 59 orders_bikes_f5_w4 1
 make_bikes_f5_w4 hours_f5_w4 3 steel_w4 2
 make_bikes_f5_w4 paint_w4 1
 keep_bikes_f5_w4 cost 3 orders_bikes_f5_w4 -1
 keep_bikes_f5_w4 orders_bikes_f5_w5 1
 buy_bikes_f5_w4 cost 88 orders_bikes_f5_w4 1
 make_bikes_f6_w4 cost 68 orders_bikes_f6_w4 1
 make_bikes_f6_w4 hours_f6_w4 3 steel_w4 2
 make_bikes_f6_w4 paint_w4 1
 keep_bikes_f6_w4 cost 1 orders_bikes_f6_w4 -1
 keep_bikes_f6_w4 orders_bikes_f6_w5 1
 buy_bikes_f6_w4 cost 106 orders_bikes_f6_w4 1
 make_bikes_f7_w4 cost 63 orders_bikes_f7_w4 1
 make_bikes_f7_w4 hours_f7_w4 3 steel_w4 2
 make_bikes_f7_w4 paint_w4 1
 keep_bikes_f7_w4 cost 4 orders_bikes_f7_w4 -1
 keep_bikes_f7_w4 orders_bikes_f7_w5 1
 buy_bikes_f7_w4 cost 112 orders_bikes_f7_w4 1
 make_bikes_f8_w4 cost 64 orders_bikes_f8_w4 1
 make_bikes_f8_w4 hours_f8_w4 3 steel_w4 2
 make_bikes_f8_w4 paint_w4 1
 keep_bikes_f8_w4 cost 1 orders_bikes_f8_w4 -1
 keep_bikes_f8_w4 orders_bikes_f8_w5 1
 buy_bikes_f8_w4 cost 88 orders_bikes_f8_w4 1
 make_carts_f1_w4 cost 48 orders_carts_f1_w4 1
 make_carts_f1_w4 hours_f1_w4 2 steel_w4 5
 make_carts_f1_w4 paint_w4 1
 keep_carts_f1_w4 cost 3 orders_carts_f1_w4 -1
 keep_carts_f1_w4 orders_carts_f1_w5 1
 buy_carts_f1_w4 cost 74 orders_carts_f1_w4 1
 make_carts_f2_w4 cost 50 orders_carts_f2_w4 1
 make_carts_f2_w4 hours_f2_w4 2 steel_w4 5
 make_carts_f2_w4 paint_w4 1
 keep_carts_f2_w4 cost 4 orders_carts_f2_w4 -1
 keep_carts_f2_w4 orders_carts_f2_w5 1
 buy_carts_f2_w4 cost 76 orders_carts_f2_w4 1
 make_carts_f3_w4 cost 46 orders_carts_f3_w4 1
 make_carts_f3_w4 hours_f3_w4 2 steel_w4 5
 make_carts_f3_w4 paint_w4 1
 keep_carts_f3_w4 cost 2 orders_carts_f3_w4 -1
 keep_carts_f3_w4 orders_carts_f3_w5 1
 buy_carts_f3_w4 cost 82 orders_carts_f3_w4 1
 make_carts_f4_w4 cost 56 orders_carts_f4_w4 1
 make_carts_f4_w4 hours_f4_w4 2 steel_w4 5
 make_carts_f4_w4 paint_w4 1
 keep_carts_f4_w4 cost 3 orders_carts_f4_w4 -1
 keep_carts_f4_w4 orders_carts_f4_w5 1
 buy_carts_f4_w4 cost 98 orders_carts_f4_w4 1
 make_carts_f5_w4 cost 68 orders_carts_f5_w4 1
 make_carts_f5_w4 hours_f5_w4 2 steel_w4 5
 make_carts_f5_w4 paint_w4 1
 keep_carts_f5_w4 cost 2 orders_carts_f5_w4 -1
 keep_carts_f5_w4 orders_carts_f5_w5 1
 buy_carts_f5_w4 cost 92 orders_carts_f5_w4 1
 make_carts_f6_w4 cost 43 orders_carts_f6_w4 1
 make_carts_f6_w4 hours_f6_w4 2 steel_w4 5
 make_carts_f6_w4 paint_w4 1
 keep_carts_f6_w4 cost 2 orders_carts_f6_w4 -1
 keep_carts_f6_w4 orders_carts_f6_w5 1
 buy_carts_f6_w4 cost 83 orders_carts_f6_w4 1
 make_carts_f7_w4 cost 52 orders_carts_f7_w4 1
 make_carts_f7_w4 hours_f7_w4 2 steel_w4 5
 make_carts_f7_w4 paint_w4 1
 keep_carts_f7_w4 cost 2 orders_carts_f7_w4 -1
 keep_carts_f7_w4 orders_carts_f7_w5 1
 buy_carts_f7_w4 cost 95 orders_carts_f7_w4 1
 make_carts_f8_w4 cost 60 orders_carts_f8_w4 1
 make_carts_f8_w4 hours_f8_w4 2 steel_w4 5
 make_carts_f8_w4 paint_w4 1
 keep_carts_f8_w4 cost 3 orders_carts_f8_w4 -1
 keep_carts_f8_w4 orders_carts_f8_w5 1
 buy_carts_f8_w4 cost 97 orders_carts_f8_w4 1
 make_bikes_f1_w5 cost 44 orders_bikes_f1_w5 1
 make_bikes_f1_w5 hours_f1_w5 3 steel_w5 2
 make_bikes_f1_w5 paint_w5 1
 keep_bikes_f1_w5 cost 3 orders_bikes_f1_w5 -1
 keep_bikes_f1_w5 orders_bikes_f1_w6 1
 buy_bikes_f1_w5 cost 74 orders_bikes_f1_w5 1
 make_bikes_f2_w5 cost 50 orders_bikes_f2_w5 1
 make_bikes_f2_w5 hours_f2_w5 3 steel_w5 2
 make_bikes_f2_w5 paint_w5 1
 keep_bikes_f2_w5 cost 3 orders_bikes_f2_w5 -1
 keep_bikes_f2_w5 orders_bikes_f2_w6 1
 buy_bikes_f2_w5 cost 80 orders_bikes_f2_w5 1
 make_bikes_f3_w5 cost 48 orders_bikes_f3_w5 1
 make_bikes_f3_w5 hours_f3_w5 3 steel_w5 2
 make_bikes_f3_w5 paint_w5 1
 keep_bikes_f3_w5 cost 2 orders_bikes_f3_w5 -1
 keep_bikes_f3_w5 orders_bikes_f3_w6 1
 buy_bikes_f3_w5 cost 75 orders_bikes_f3_w5 1
 make_bikes_f4_w5 cost 58 orders_bikes_f4_w5 1
 make_bikes_f4_w5 hours_f4_w5 3 steel_w5 2
 make_bikes_f4_w5 paint_w5 1
 keep_bikes_f4_w5 cost 4 orders_bikes_f4_w5 -1
 keep_bikes_f4_w5 orders_bikes_f4_w6 1
 buy_bikes_f4_w5 cost 83 orders_bikes_f4_w5 1
 make_bikes_f5_w5 cost 59 orders_bikes_f5_w5 1
 make_bikes_f5_w5 hours_f5_w5 3 steel_w5 2
 make_bikes_f5_w5 paint_w5 1
 keep_bikes_f5_w5 cost 1 orders_bikes_f5_w5 -1
 keep_bikes_f5_w5 orders_bikes_f5_w6 1
 buy_bikes_f5_w5 cost 84 orders_bikes_f5_w5 1
 make_bikes_f6_w5 cost 68 orders_bikes_f6_w5 1
 make_bikes_f6_w5 hours_f6_w5 3 steel_w5 2
 make_bikes_f6_w5 paint_w5 1
 keep_bikes_f6_w5 cost 2 orders_bikes_f6_w5 -1
 keep_bikes_f6_w5 orders_bikes_f6_w6 1
 buy_bikes_f6_w5 cost 113 orders_bikes_f6_w5 1
 make_bikes_f7_w5 cost 63 orders_bikes_f7_w5 1
 make_bikes_f7_w5 hours_f7_w5 3 steel_w5 2
 make_bikes_f7_w5 paint_w5 1
 keep_bikes_f7_w5 cost 4 orders_bikes_f7_w5 -1
 keep_bikes_f7_w5 orders_bikes_f7_w6 1
 buy_bikes_f7_w5 cost 108 orders_bikes_f7_w5 1
 make_bikes_f8_w5 cost 64 orders_bikes_f8_w5 1
 make_bikes_f8_w5 hours_f8_w5 3 steel_w5 2
 make_bikes_f8_w5 paint_w5 1
 keep_bikes_f8_w5 cost 1 orders_bikes_f8_w5 -1
 keep_bikes_f8_w5 orders_bikes_f8_w6 1
 buy_bikes_f8_w5 cost 91 orders_bikes_f8_w5 1
 make_carts_f1_w5 cost 48 orders_carts_f1_w5 1
 make_carts_f1_w5 hours_f1_w5 2 steel_w5 5
 make_carts_f1_w5 paint_w5 1
 keep_carts_f1_w5 cost 1 orders_carts_f1_w5 -1
 keep_carts_f1_w5 orders_carts_f1_w6 1
 buy_carts_f1_w5 cost 87 orders_carts_f1_w5 1
 make_carts_f2_w5 cost 50 orders_carts_f2_w5 1
 make_carts_f2_w5 hours_f2_w5 2 steel_w5 5
 make_carts_f2_w5 paint_w5 1
 keep_carts_f2_w5 cost 3 orders_carts_f2_w5 -1
 keep_carts_f2_w5 orders_carts_f2_w6 1
 buy_carts_f2_w5 cost 84 orders_carts_f2_w5 1
 make_carts_f3_w5 cost 46 orders_carts_f3_w5 1
 make_carts_f3_w5 hours_f3_w5 2 steel_w5 5
 make_carts_f3_w5 paint_w5 1
 keep_carts_f3_w5 cost 4 orders_carts_f3_w5 -1
 keep_carts_f3_w5 orders_carts_f3_w6 1
 buy_carts_f3_w5 cost 83 orders_carts_f3_w5 1
 make_carts_f4_w5 cost 56 orders_carts_f4_w5 1
 make_carts_f4_w5 hours_f4_w5 2 steel_w5 5
 make_carts_f4_w5 paint_w5 1
 keep_carts_f4_w5 cost 4 orders_carts_f4_w5 -1
 keep_carts_f4_w5 orders_carts_f4_w6 1
 buy_carts_f4_w5 cost 102 orders_carts_f4_w5 1
 make_carts_f5_w5 cost 68 orders_carts_f5_w5 1
 make_carts_f5_w5 hours_f5_w5 2 steel_w5 5
 make_carts_f5_w5 paint_w5 1
 keep_carts_f5_w5 cost 2 orders_carts_f5_w5 -1
 keep_carts_f5_w5 orders_carts_f5_w6 1
 buy_carts_f5_w5 cost 107 orders_carts_f5_w5 1
 make_carts_f6_w5 cost 43 orders_carts_f6_w5 1
 make_carts_f6_w5 hours_f6_w5 2 steel_w5 5
 make_carts_f6_w5 paint_w5 1
 keep_carts_f6_w5 cost 4 orders_carts_f6_w5 -1
 keep_carts_f6_w5 orders_carts_f6_w6 1
 buy_carts_f6_w5 cost 87 orders_carts_f6_w5 1
 make_carts_f7_w5 cost 52 orders_carts_f7_w5 1
 make_carts_f7_w5 hours_f7_w5 2 steel_w5 5
 make_carts_f7_w5 paint_w5 1
 keep_carts_f7_w5 cost 4 orders_carts_f7_w5 -1
 keep_carts_f7_w5 orders_carts_f7_w6 1
 buy_carts_f7_w5 cost 72 orders_carts_f7_w5 1
 make_carts_f8_w5 cost 60 orders_carts_f8_w5 1
 make_carts_f8_w5 hours_f8_w5 2 steel_w5 5
 make_carts_f8_w5 paint_w5 1
 keep_carts_f8_w5 cost 2 orders_carts_f8_w5 -1
 keep_carts_f8_w5 orders_carts_f8_w6 1
 buy_carts_f8_w5 cost 98 orders_carts_f8_w5 1
 make_bikes_f1_w6 cost 44 orders_bikes_f1_w6 1
 make_bikes_f1_w6 hours_f1_w6 3 steel_w6 2
 make_bikes_f1_w6 paint_w6 1
 keep_bikes_f1_w6 cost 3 orders_bikes_f1_w6 -1
 buy_bikes_f1_w6 cost 65 orders_bikes_f1_w6 1
 make_bikes_f2_w6 cost 50 orders_bikes_f2_w6 1
 make_bikes_f2_w6 hours_f2_w6 3 steel_w6 2
 make_bikes_f2_w6 paint_w6 1
 keep_bikes_f2_w6 cost 3 orders_bikes_f2_w6 -1
 buy_bikes_f2_w6 cost 85 orders_bikes_f2_w6 1
 make_bikes_f3_w6 cost 48 orders_bikes_f3_w6 1
 make_bikes_f3_w6 hours_f3_w6 3 steel_w6 2
 make_bikes_f3_w6 paint_w6 1
 keep_bikes_f3_w6 cost 4 orders_bikes_f3_w6 -1
 buy_bikes_f3_w6 cost 72 orders_bikes_f3_w6 1
 make_bikes_f4_w6 cost 58 orders_bikes_f4_w6 1
 make_bikes_f4_w6 hours_f4_w6 3 steel_w6 2
 make_bikes_f4_w6 paint_w6 1
 keep_bikes_f4_w6 cost 3 orders_bikes_f4_w6 -1
 buy_bikes_f4_w6 cost 78 orders_bikes_f4_w6 1
 make_bikes_f5_w6 cost 59 orders_bikes_f5_w6 1
 make_bikes_f5_w6 hours_f5_w6 3 steel_w6 2
 make_bikes_f5_w6 paint_w6 1
 keep_bikes_f5_w6 cost 3 orders_bikes_f5_w6 -1
 buy_bikes_f5_w6 cost 83 orders_bikes_f5_w6 1
 make_bikes_f6_w6 cost 68 orders_bikes_f6_w6 1
 make_bikes_f6_w6 hours_f6_w6 3 steel_w6 2
 make_bikes_f6_w6 paint_w6 1
 keep_bikes_f6_w6 cost 4 orders_bikes_f6_w6 -1
 buy_bikes_f6_w6 cost 92 orders_bikes_f6_w6 1
 make_bikes_f7_w6 cost 63 orders_bikes_f7_w6 1
 make_bikes_f7_w6 hours_f7_w6 3 steel_w6 2
 make_bikes_f7_w6 paint_w6 1
 keep_bikes_f7_w6 cost 1 orders_bikes_f7_w6 -1
 buy_bikes_f7_w6 cost 95 orders_bikes_f7_w6 1
 make_bikes_f8_w6 cost 64 orders_bikes_f8_w6 1
 make_bikes_f8_w6 hours_f8_w6 3 steel_w6 2
 make_bikes_f8_w6 paint_w6 1
 keep_bikes_f8_w6 cost 1 orders_bikes_f8_w6 -1
 buy_bikes_f8_w6 cost 112 orders_bikes_f8_w6 1
 make_carts_f1_w6 cost 48 orders_carts_f1_w6 1
 make_carts_f1_w6 hours_f1_w6 2 steel_w6 5
 make_carts_f1_w6 paint_w6 1
 keep_carts_f1_w6 cost 3 orders_carts_f1_w6 -1
 buy_carts_f1_w6 cost 89 orders_carts_f1_w6 1
 make_carts_f2_w6 cost 50 orders_carts_f2_w6 1
 make_carts_f2_w6 hours_f2_w6 2 steel_w6 5
 make_carts_f2_w6 paint_w6 1
 keep_carts_f2_w6 cost 4 orders_carts_f2_w6 -1
 buy_carts_f2_w6 cost 85 orders_carts_f2_w6 1
 make_carts_f3_w6 cost 46 orders_carts_f3_w6 1
 make_carts_f3_w6 hours_f3_w6 2 steel_w6 5
 make_carts_f3_w6 paint_w6 1
 keep_carts_f3_w6 cost 4 orders_carts_f3_w6 -1
 buy_carts_f3_w6 cost 91 orders_carts_f3_w6 1
 make_carts_f4_w6 cost 56 orders_carts_f4_w6 1
 make_carts_f4_w6 hours_f4_w6 2 steel_w6 5
 make_carts_f4_w6 paint_w6 1
 keep_carts_f4_w6 cost 3 orders_carts_f4_w6 -1
 buy_carts_f4_w6 cost 77 orders_carts_f4_w6 1
 make_carts_f5_w6 cost 68 orders_carts_f5_w6 1
 make_carts_f5_w6 hours_f5_w6 2 steel_w6 5
 make_carts_f5_w6 paint_w6 1
 keep_carts_f5_w6 cost 1 orders_carts_f5_w6 -1
 buy_carts_f5_w6 cost 98 orders_carts_f5_w6 1
 make_carts_f6_w6 cost 43 orders_carts_f6_w6 1
 make_carts_f6_w6 hours_f6_w6 2 steel_w6 5
 make_carts_f6_w6 paint_w6 1
 keep_carts_f6_w6 cost 1 orders_carts_f6_w6 -1
 buy_carts_f6_w6 cost 77 orders_carts_f6_w6 1
 make_carts_f7_w6 cost 52 orders_carts_f7_w6 1
 make_carts_f7_w6 hours_f7_w6 2 steel_w6 5
 make_carts_f7_w6 paint_w6 1
 keep_carts_f7_w6 cost 3 orders_carts_f7_w6 -1
 buy_carts_f7_w6 cost 94 orders_carts_f7_w6 1
 make_carts_f8_w6 cost 60 orders_carts_f8_w6 1
 make_carts_f8_w6 hours_f8_w6 2 steel_w6 5
 make_carts_f8_w6 paint_w6 1
 keep_carts_f8_w6 cost 2 orders_carts_f8_w6 -1
 buy_carts_f8_w6 cost 99 orders_carts_f8_w6 1
RHS
 rhs steel_w1 1500 paint_w1 400
 rhs orders_bikes_f1_w1 12
 rhs orders_bikes_f2_w1 26
 rhs orders_bikes_f3_w1 21
 rhs orders_bikes_f4_w1 25
 rhs orders_bikes_f5_w1 24
 rhs orders_bikes_f6_w1 14
 rhs orders_bikes_f7_w1 25
 rhs orders_bikes_f8_w1 20
 rhs orders_carts_f1_w1 15
 rhs orders_carts_f2_w1 18
 rhs orders_carts_f3_w1 21
 rhs orders_carts_f4_w1 22
 rhs orders_carts_f5_w1 14
 rhs orders_carts_f6_w1 22
 rhs orders_carts_f7_w1 24
 rhs orders_carts_f8_w1 23
 rhs hours_f1_w1 120
 rhs hours_f2_w1 130
 rhs hours_f3_w1 140
 rhs hours_f4_w1 110
 rhs hours_f5_w1 120
 rhs hours_f6_w1 130
 rhs hours_f7_w1 140
 rhs hours_f8_w1 110
 rhs steel_w2 1500 paint_w2 400
 rhs orders_bikes_f1_w2 14
 rhs orders_bikes_f2_w2 21
 rhs orders_bikes_f3_w2 17
 rhs orders_bikes_f4_w2 27
 rhs orders_bikes_f5_w2 16
 rhs orders_bikes_f6_w2 14
 rhs orders_bikes_f7_w2 17
 rhs orders_bikes_f8_w2 24
 rhs orders_carts_f1_w2 20
 rhs orders_carts_f2_w2 27
 rhs orders_carts_f3_w2 20
 rhs orders_carts_f4_w2 22
 rhs orders_carts_f5_w2 20
 rhs orders_carts_f6_w2 24
 rhs orders_carts_f7_w2 19
 rhs orders_carts_f8_w2 21
 rhs hours_f1_w2 120
 rhs hours_f2_w2 130
 rhs hours_f3_w2 140
 rhs hours_f4_w2 110
 rhs hours_f5_w2 120
 rhs hours_f6_w2 130
 rhs hours_f7_w2 140
 rhs hours_f8_w2 110
 rhs steel_w3 1400 paint_w3 400
 rhs orders_bikes_f1_w3 19
 rhs orders_bikes_f2_w3 28
 rhs orders_bikes_f3_w3 21
 rhs orders_bikes_f4_w3 21
 rhs orders_bikes_f5_w3 18
 rhs orders_bikes_f6_w3 17
 rhs orders_bikes_f7_w3 29
 rhs orders_bikes_f8_w3 30
 rhs orders_carts_f1_w3 26
 rhs orders_carts_f2_w3 29
 rhs orders_carts_f3_w3 29
 rhs orders_carts_f4_w3 21
 rhs orders_carts_f5_w3 20
 rhs orders_carts_f6_w3 23
 rhs orders_carts_f7_w3 17
 rhs orders_carts_f8_w3 16
 rhs hours_f1_w3 120
 rhs hours_f2_w3 130
 rhs hours_f3_w3 140
 rhs hours_f4_w3 110
 rhs hours_f5_w3 120
 rhs hours_f6_w3 130
 rhs hours_f7_w3 140
 rhs hours_f8_w3 110
 rhs steel_w4 900 paint_w4 400
 rhs orders_bikes_f1_w4 23
 rhs orders_bikes_f2_w4 24
 rhs orders_bikes_f3_w4 26
 rhs orders_bikes_f4_w4 31
 rhs orders_bikes_f5_w4 32
 rhs orders_bikes_f6_w4 20
 rhs orders_bikes_f7_w4 27
 rhs orders_bikes_f8_w4 31
 rhs orders_carts_f1_w4 26
 rhs orders_carts_f2_w4 31
 rhs orders_carts_f3_w4 27
 rhs orders_carts_f4_w4 28
 rhs orders_carts_f5_w4 22
 rhs orders_carts_f6_w4 27
 rhs orders_carts_f7_w4 32
 rhs orders_carts_f8_w4 27
 rhs hours_f1_w4 120
 rhs hours_f2_w4 130
 rhs hours_f3_w4 140
 rhs hours_f4_w4 110
 rhs hours_f5_w4 120
 rhs hours_f6_w4 130
 rhs hours_f7_w4 140
 rhs hours_f8_w4 110
 rhs steel_w5 900 paint_w5 400
 rhs orders_bikes_f1_w5 23
 rhs orders_bikes_f2_w5 27
 rhs orders_bikes_f3_w5 27
 rhs orders_bikes_f4_w5 33
 rhs orders_bikes_f5_w5 25
 rhs orders_bikes_f6_w5 20
 rhs orders_bikes_f7_w5 23
 rhs orders_bikes_f8_w5 23
 rhs orders_carts_f1_w5 26
 rhs orders_carts_f2_w5 29
 rhs orders_carts_f3_w5 28
 rhs orders_carts_f4_w5 23
 rhs orders_carts_f5_w5 28
 rhs orders_carts_f6_w5 32
 rhs orders_carts_f7_w5 24
 rhs orders_carts_f8_w5 27
 rhs hours_f1_w5 120
 rhs hours_f2_w5 130
 rhs hours_f3_w5 140
 rhs hours_f4_w5 110
 rhs hours_f5_w5 120
 rhs hours_f6_w5 130
 rhs hours_f7_w5 140
 rhs hours_f8_w5 110
 rhs steel_w6 1400 paint_w6 400
 rhs orders_bikes_f1_w6 31
 rhs orders_bikes_f2_w6 24
 rhs orders_bikes_f3_w6 25
 rhs orders_bikes_f4_w6 35
 rhs orders_bikes_f5_w6 27
 rhs orders_bikes_f6_w6 26
 rhs orders_bikes_f7_w6 36
 rhs orders_bikes_f8_w6 33
 rhs orders_carts_f1_w6 31
 rhs orders_carts_f2_w6 27
 rhs orders_carts_f3_w6 23
 rhs orders_carts_f4_w6 33
 rhs orders_carts_f5_w6 23
 rhs orders_carts_f6_w6 35
 rhs orders_carts_f7_w6 36
 rhs orders_carts_f8_w6 33
 rhs hours_f1_w6 120
 rhs hours_f2_w6 130
 rhs hours_f3_w6 140
 rhs hours_f4_w6 110
 rhs hours_f5_w6 120
 rhs hours_f6_w6 130
 rhs hours_f7_w6 140
 rhs hours_f8_w6 110
BOUNDS
 UP bnd keep_bikes_f1_w1 20
 UP bnd keep_bikes_f2_w1 20
 UP bnd keep_bikes_f3_w1 20
 UP bnd keep_bikes_f4_w1 20
 UP bnd keep_bikes_f5_w1 20
 UP bnd keep_bikes_f6_w1 20
 UP bnd keep_bikes_f7_w1 20
 UP bnd keep_bikes_f8_w1 20
 UP bnd keep_carts_f1_w1 20
 UP bnd keep_carts_f2_w1 20
 UP bnd keep_carts_f3_w1 20
 UP bnd keep_carts_f4_w1 20
 UP bnd keep_carts_f5_w1 20
 UP bnd keep_carts_f6_w1 20
 UP bnd keep_carts_f7_w1 20
 UP bnd keep_carts_f8_w1 20
 UP bnd keep_bikes_f1_w2 20
 UP bnd keep_bikes_f2_w2 20
 UP bnd keep_bikes_f3_w2 20
 UP bnd keep_bikes_f4_w2 20
 UP bnd keep_bikes_f5_w2 20
 UP bnd keep_bikes_f6_w2 20
 UP bnd keep_bikes_f7_w2 20
 UP bnd keep_bikes_f8_w2 20
 UP bnd keep_carts_f1_w2 20
 UP bnd keep_carts_f2_w2 20
 UP bnd keep_carts_f3_w2 20
 UP bnd keep_carts_f4_w2 20
 UP bnd keep_carts_f5_w2 20
 UP bnd keep_carts_f6_w2 20
 UP bnd keep_carts_f7_w2 20
 UP bnd keep_carts_f8_w2 20
 UP bnd keep_bikes_f1_w3 20
 UP bnd keep_bikes_f2_w3 20
 UP bnd keep_bikes_f3_w3 20
 UP bnd keep_bikes_f4_w3 20
 UP bnd keep_bikes_f5_w3 20
 UP bnd keep_bikes_f6_w3 20
 UP bnd keep_bikes_f7_w3 20
 UP bnd keep_bikes_f8_w3 20
 UP bnd keep_carts_f1_w3 20
 UP bnd keep_carts_f2_w3 20
 UP bnd keep_carts_f3_w3 20
 UP bnd keep_carts_f4_w3 20
 UP bnd keep_carts_f5_w3 20
 UP bnd keep_carts_f6_w3 20
 UP bnd keep_carts_f7_w3 20
 UP bnd keep_carts_f8_w3 20
 UP bnd keep_bikes_f1_w4 20
 UP bnd keep_bikes_f2_w4 20
 UP bnd keep_bikes_f3_w4 20
 UP bnd keep_bikes_f4_w4 20
 UP bnd keep_bikes_f5_w4 20
 UP bnd keep_bikes_f6_w4 20
 UP bnd keep_bikes_f7_w4 20
 UP bnd keep_bikes_f8_w4 20
 UP bnd keep_carts_f1_w4 20
 UP bnd keep_carts_f2_w4 20
 UP bnd keep_carts_f3_w4 20
 UP bnd keep_carts_f4_w4 20
 UP bnd keep_carts_f5_w4 20
 UP bnd keep_carts_f6_w4 20
 UP bnd keep_carts_f7_w4 20
 UP bnd keep_carts_f8_w4 20
 UP bnd keep_bikes_f1_w5 20
 UP bnd keep_bikes_f2_w5 20
 UP bnd keep_bikes_f3_w5 20
 UP bnd keep_bikes_f4_w5 20
 UP bnd keep_bikes_f5_w5 20
 UP bnd keep_bikes_f6_w5 20
 UP bnd keep_bikes_f7_w5 20
 UP bnd keep_bikes_f8_w5 20
 UP bnd keep_carts_f1_w5 20
 UP bnd keep_carts_f2_w5 20
 UP bnd keep_carts_f3_w5 20
 UP bnd keep_carts_f4_w5 20
 UP bnd keep_carts_f5_w5 20
 UP bnd keep_carts_f6_w5 20
 UP bnd keep_carts_f7_w5 20
 UP bnd keep_carts_f8_w5 20
 UP bnd keep_bikes_f1_w6 20
 UP bnd keep_bikes_f2_w6 20
 UP bnd keep_bikes_f3_w6 20
 UP bnd keep_bikes_f4_w6 20
 UP bnd keep_bikes_f5_w6 20
 UP bnd keep_bikes_f6_w6 20
 UP bnd keep_bikes_f7_w6 20
 UP bnd keep_bikes_f8_w6 20
 UP bnd keep_carts_f1_w6 20
 UP bnd keep_carts_f2_w6 20
 UP bnd keep_carts_f3_w6 20
 UP bnd keep_carts_f4_w6 20
 UP bnd keep_carts_f5_w6 20
 UP bnd keep_carts_f6_w6 20
 UP bnd keep_carts_f7_w6 20
 UP bnd keep_carts_f8_w6 20
ENDATA
