#!/bin/sh
# An analysis driver as written for Dakota, called as: spring_driver.sh PARAMS RESULTS
# It sizes a helical compression spring for 200 N, and reads its variables by position.
awk '
NR == 2 { wire = $1 }
NR == 3 { coil = $1 }
NR == 4 { turns = $1 }
NR == 5 { alloy = $1 }
END {
    index_ = coil / wire
    if (index_ < 3) { print "FAIL: too tight to wind"; exit }
    shear_modulus = alloy == "steel" ? 79300 : 41400
    density = alloy == "steel" ? 7.85e-3 : 4.5e-3
    pi = atan2(0, -1)
    wahl = (4 * index_ - 1) / (4 * index_ - 4) + 0.615 / index_
    printf "%.15e mass\n", density * pi^2 / 4 * wire^2 * coil * (turns + 2)
    printf "%.15e travel\n", 8 * 200 * coil^3 * turns / (shear_modulus * wire^4)
    printf "%.15e stress\n", wahl * 8 * 200 * coil / (pi * wire^3)
}' "$1" > "$2"
