/* K29 for poly(p, degree=3) over perfcal's line protocol.
 *   cc -O2 -o k29 examples/k29.c
 *   perfcal certify --command ./k29 --kernel "poly(p, degree=3)"
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double sums[4];

static double s(double p) { return sums[0] + p * (3 * sums[1] + p * (3 * sums[2] + p * sums[3])); }

static double predict(void) {
    if (s(1) >= 0) return 1;
    if (s(0) <= 0) return 0;
    double low = 0, high = 1;
    for (int step = 0; step < 60; step++) {
        double middle = (low + high) / 2;
        if (s(middle) > 0) low = middle;
        else high = middle;
    }
    return (low + high) / 2;
}

/* The number after a key. Requests are flat enough that this needs no JSON library. */
static double field(const char *line, const char *key) {
    return strtod(strchr(strstr(line, key), ':') + 1, NULL);
}

int main(void) {
    static char line[1 << 16];
    while (fgets(line, sizeof line, stdin)) {
        if (strstr(line, "\"predict\"")) {
            printf("{\"p\": %.17g}\n", predict()); /* 17 digits read back to the same double */
        } else {
            if (strstr(line, "\"reset\"")) {
                memset(sums, 0, sizeof sums);
            } else {
                double p = field(line, "\"p\""), term = field(line, "\"y\"") - p;
                for (int j = 0; j < 4; j++, term *= p) sums[j] += term;
            }
            puts("{\"ok\": true}");
        }
        fflush(stdout);
    }
    return 0;
}
