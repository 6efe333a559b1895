/* The kernels, written once for any vector width. kernels.c includes this file
 * once per instruction set, defining LANES (doubles per vector), NAME() and
 * TARGET. Independent accumulators hide the latency of the additions. */

typedef double NAME(vector)
    __attribute__((vector_size(LANES * 8), aligned(8), may_alias));
#define VECTOR NAME(vector)
#define AT(pointer) (*(const VECTOR *)(pointer))
#define SET(pointer) (*(VECTOR *)(pointer))
#define PAIR (2 * (index_t)LANES)

TARGET static inline double NAME(total)(VECTOR v) {
#if LANES == 4
  return (v[0] + v[2]) + (v[1] + v[3]);
#else
  return v[0] + v[1];
#endif
}

/* Sums a TERM over t = 0 .. n - 1. It reads by GET and writes by PUT, so that
 * it serves vectors and the last few numbers alike. */
#define ONE(pointer) (*(pointer))
#define RETURN_SUM(TERM)                                                       \
  VECTOR a = {0}, b = {0}, c = {0}, d = {0};                                   \
  double rest = 0;                                                             \
  index_t t = 0;                                                               \
  for (; t + 2 * PAIR <= n; t += 2 * PAIR) {                                   \
    TERM(VECTOR, AT, SET, a, t);                                               \
    TERM(VECTOR, AT, SET, b, t + LANES);                                       \
    TERM(VECTOR, AT, SET, c, t + PAIR);                                        \
    TERM(VECTOR, AT, SET, d, t + PAIR + LANES);                                \
  }                                                                            \
  for (; t + LANES <= n; t += LANES) TERM(VECTOR, AT, SET, a, t);              \
  for (; t < n; t++) TERM(double, ONE, ONE, rest, t);                          \
  return NAME(total)((a + b) + (c + d)) + rest

#define SUM(TYPE, GET, PUT, sum, t) ((sum) += GET(x + (t)))
TARGET static double NAME(sum)(index_t n, const double *x) { RETURN_SUM(SUM); }

#define DOT(TYPE, GET, PUT, sum, t) ((sum) += GET(x + (t)) * GET(y + (t)))
TARGET static double NAME(dot)(index_t n, const double *x, const double *y) {
  RETURN_SUM(DOT);
}

#define ADD_SQUARE(TYPE, sum, value)                                           \
  do {                                                                         \
    const TYPE term = (value);                                                 \
    (sum) += term * term;                                                      \
  } while (0)
#define SQUARED(TYPE, GET, PUT, sum, t)                                        \
  ADD_SQUARE(TYPE, sum, GET(x + (t)) * GET(y + (t)))
TARGET static double NAME(squared_products)(index_t n, const double *x,
                                            const double *y) {
  RETURN_SUM(SQUARED);
}

#define SHIFT(TYPE, GET, PUT, sum, t)                                          \
  ADD_SQUARE(TYPE, sum, PUT(out + (t)) = GET(x + (t)) - shift)
TARGET static double NAME(shift_to)(index_t n, double shift, const double *x,
                                    double *out) {
  RETURN_SUM(SHIFT);
}

TARGET static void NAME(scale)(index_t n, double a, double *x) {
  index_t t = 0;
#pragma GCC unroll 2
  for (; t + LANES <= n; t += LANES) SET(x + t) *= a;
  for (; t < n; t++) x[t] *= a;
}

TARGET static void NAME(multiply)(index_t n, const double *x, const double *y,
                                  double *out) {
  index_t t = 0;
#pragma GCC unroll 2
  for (; t + LANES <= n; t += LANES) SET(out + t) = AT(x + t) * AT(y + t);
  for (; t < n; t++) out[t] = x[t] * y[t];
}

TARGET static void NAME(add_scaled)(index_t n, double a, const double *x,
                                    double *y) {
  index_t t = 0;
#pragma GCC unroll 2
  for (; t + LANES <= n; t += LANES) SET(y + t) += a * AT(x + t);
  for (; t < n; t++) y[t] += a * x[t];
}

/* sums = (x'p, x'q, y'r, y's). It is compiled into each caller, which repeats
 * some of the vectors, so that those are loaded once. */
TARGET static inline __attribute__((always_inline)) void
NAME(four_dots)(index_t n, const double *x, const double *y, const double *p,
                const double *q, const double *r, const double *s,
                double *sums) {
  VECTOR a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}, g = {0}, h = {0};
  index_t t = 0;
  for (; t + PAIR <= n; t += PAIR) {
    a += AT(x + t) * AT(p + t);
    b += AT(x + t) * AT(q + t);
    c += AT(y + t) * AT(r + t);
    d += AT(y + t) * AT(s + t);
    e += AT(x + t + LANES) * AT(p + t + LANES);
    f += AT(x + t + LANES) * AT(q + t + LANES);
    g += AT(y + t + LANES) * AT(r + t + LANES);
    h += AT(y + t + LANES) * AT(s + t + LANES);
  }
  if (t + LANES <= n) {
    a += AT(x + t) * AT(p + t);
    b += AT(x + t) * AT(q + t);
    c += AT(y + t) * AT(r + t);
    d += AT(y + t) * AT(s + t);
    t += LANES;
  }
  double xp = 0, xq = 0, yr = 0, ys = 0;
  for (; t < n; t++) {
    xp += x[t] * p[t];
    xq += x[t] * q[t];
    yr += y[t] * r[t];
    ys += y[t] * s[t];
  }
  sums[0] = NAME(total)(a + e) + xp;
  sums[1] = NAME(total)(b + f) + xq;
  sums[2] = NAME(total)(c + g) + yr;
  sums[3] = NAME(total)(d + h) + ys;
}

TARGET static void NAME(dots)(index_t n, const double *x, const double *block,
                              index_t ld, index_t cols, double *out) {
  index_t j = 0;
  /* Three last columns share a sweep too, by repeating one. */
  for (; j + 3 <= cols; j += 4) {
    const double *p = block + j * ld, *r = p + 2 * ld;
    double sums[4];
    NAME(four_dots)(n, x, x, p, p + ld, r, j + 3 < cols ? r + ld : r, sums);
    out[j] = sums[0];
    out[j + 1] = sums[1];
    out[j + 2] = sums[2];
    if (j + 3 < cols) out[j + 3] = sums[3];
  }
  for (; j < cols; j++) out[j] = NAME(dot)(n, x, block + j * ld);
}

TARGET static void NAME(subtract_outer)(index_t n, const double *x,
                                        const double *weights, double *block,
                                        index_t ld, index_t cols) {
  index_t j = 0;
  for (; j + 2 <= cols; j += 2) {
    double *p = block + j * ld, *q = p + ld;
    const double a = weights[j], b = weights[j + 1];
    index_t t = 0;
    for (; t + LANES <= n; t += LANES) {
      const VECTOR v = AT(x + t);
      SET(p + t) -= a * v;
      SET(q + t) -= b * v;
    }
    for (; t < n; t++) {
      p[t] -= a * x[t];
      q[t] -= b * x[t];
    }
  }
  if (j < cols) NAME(add_scaled)(n, -weights[j], x, block + j * ld);
}

TARGET static void NAME(combine)(index_t n, const double *block, index_t ld,
                                 index_t cols, const double *weights,
                                 double *out) {
  index_t t = 0;
  for (; t + 2 * PAIR <= n; t += 2 * PAIR) {
    VECTOR a = {0}, b = {0}, c = {0}, d = {0};
    for (index_t j = 0; j < cols; j++) {
      const double *column = block + j * ld + t;
      a += weights[j] * AT(column);
      b += weights[j] * AT(column + LANES);
      c += weights[j] * AT(column + PAIR);
      d += weights[j] * AT(column + PAIR + LANES);
    }
    SET(out + t) = a;
    SET(out + t + LANES) = b;
    SET(out + t + PAIR) = c;
    SET(out + t + PAIR + LANES) = d;
  }
  for (; t + LANES <= n; t += LANES) {
    VECTOR a = {0};
    for (index_t j = 0; j < cols; j++) a += weights[j] * AT(block + j * ld + t);
    SET(out + t) = a;
  }
  for (; t < n; t++) {
    double sum = 0;
    for (index_t j = 0; j < cols; j++) sum += weights[j] * block[j * ld + t];
    out[t] = sum;
  }
}

/* Tiles of two vectors by four columns stay in registers across the block. */
TARGET static void NAME(add_gram)(index_t n, index_t width, const double *block,
                                  index_t ld, index_t cols, double *out) {
  for (index_t j = 0; j < width; j += 4) {
    for (index_t i = j / PAIR * PAIR; i < n; i += PAIR) {
      double *p = out + j * ld + i, *q = p + ld, *r = q + ld, *s = r + ld;
      VECTOR p_low = AT(p), p_high = AT(p + LANES);
      VECTOR q_low = AT(q), q_high = AT(q + LANES);
      VECTOR r_low = AT(r), r_high = AT(r + LANES);
      VECTOR s_low = AT(s), s_high = AT(s + LANES);
      for (index_t k = 0; k < cols; k++) {
        const double *x = block + k * ld;
        const VECTOR low = AT(x + i), high = AT(x + i + LANES);
        p_low += x[j] * low;
        p_high += x[j] * high;
        q_low += x[j + 1] * low;
        q_high += x[j + 1] * high;
        r_low += x[j + 2] * low;
        r_high += x[j + 2] * high;
        s_low += x[j + 3] * low;
        s_high += x[j + 3] * high;
      }
      SET(p) = p_low;
      SET(p + LANES) = p_high;
      SET(q) = q_low;
      SET(q + LANES) = q_high;
      SET(r) = r_low;
      SET(r + LANES) = r_high;
      SET(s) = s_low;
      SET(s + LANES) = s_high;
    }
  }
}

/* Each entry is read once, for its row and for its column. */
TARGET static void NAME(add_symmetric)(index_t n, const double *a, index_t ld,
                                       index_t cols, const double *x,
                                       double *out) {
  index_t j = 0;
  for (; j + 4 <= cols; j += 4) {
    const double *p = a + j * ld, *q = p + ld, *r = q + ld, *s = r + ld;
    const double xp = x[j], xq = x[j + 1], xr = x[j + 2], xs = x[j + 3];
    VECTOR on_p = {0}, on_q = {0}, on_r = {0}, on_s = {0};
    index_t t = j + 4;
    for (; t + LANES <= n; t += LANES) {
      const VECTOR v = AT(x + t), vp = AT(p + t), vq = AT(q + t);
      const VECTOR vr = AT(r + t), vs = AT(s + t);
      on_p += v * vp;
      on_q += v * vq;
      on_r += v * vr;
      on_s += v * vs;
      SET(out + t) += (xp * vp + xq * vq) + (xr * vr + xs * vs);
    }
    for (; t < n; t++) {
      on_p[0] += x[t] * p[t];
      on_q[0] += x[t] * q[t];
      on_r[0] += x[t] * r[t];
      on_s[0] += x[t] * s[t];
      out[t] += (xp * p[t] + xq * q[t]) + (xr * r[t] + xs * s[t]);
    }
    out[j] += NAME(total)(on_p) + xp * p[j] + xq * p[j + 1] + xr * p[j + 2] +
              xs * p[j + 3];
    out[j + 1] += NAME(total)(on_q) + xp * p[j + 1] + xq * q[j + 1] +
                  xr * q[j + 2] + xs * q[j + 3];
    out[j + 2] += NAME(total)(on_r) + xp * p[j + 2] + xq * q[j + 2] +
                  xr * r[j + 2] + xs * r[j + 3];
    out[j + 3] += NAME(total)(on_s) + xp * p[j + 3] + xq * q[j + 3] +
                  xr * r[j + 3] + xs * s[j + 3];
  }
  for (; j < cols; j++) {
    const double *column = a + j * ld + j;
    out[j] += NAME(dot)(n - j, column, x + j);
    NAME(add_scaled)(n - j - 1, x[j], column + 1, out + j + 1);
  }
}

TARGET static void NAME(subtract_symmetric)(index_t n, const double *x,
                                            const double *y, double *a,
                                            index_t ld) {
  for (index_t j = 0; j < n; j++, a += ld) {
    const double xj = x[j], yj = y[j];
    index_t t = j;
    for (; t + LANES <= n; t += LANES)
      SET(a + t) -= yj * AT(x + t) + xj * AT(y + t);
    for (; t < n; t++) a[t] -= yj * x[t] + xj * y[t];
  }
}

TARGET static void NAME(rotate)(index_t n, double c, double s, double *x,
                                double *y) {
  index_t t = 0;
  for (; t + LANES <= n; t += LANES) {
    const VECTOR first = AT(x + t), second = AT(y + t);
    SET(x + t) = c * first + s * second;
    SET(y + t) = c * second - s * first;
  }
  for (; t < n; t++) {
    const double first = x[t];
    x[t] = c * first + s * y[t];
    y[t] = c * y[t] - s * first;
  }
}

/* Two vectors of the basis and two columns at a time. */
TARGET static void NAME(remove_span)(index_t n, const double *q, index_t ldq,
                                     index_t count, double *block, index_t ld,
                                     index_t cols, double *removed) {
  for (; count >= 2; count -= 2, q += 2 * ldq, removed += 2 * cols) {
    const double *x = q, *y = q + ldq;
    index_t j = 0, t = 0;
    for (; j + 2 <= cols; j += 2) {
      double *u = block + j * ld, *v = u + ld, sums[4];
      NAME(four_dots)(n, x, y, u, v, u, v, sums);
      const double xu = removed[j] = sums[0], xv = removed[j + 1] = sums[1];
      const double yu = removed[cols + j] = sums[2],
                   yv = removed[cols + j + 1] = sums[3];
      for (t = 0; t + LANES <= n; t += LANES) {
        const VECTOR first = AT(x + t), second = AT(y + t);
        SET(u + t) = AT(u + t) - xu * first - yu * second;
        SET(v + t) = AT(v + t) - xv * first - yv * second;
      }
      for (; t < n; t++) {
        u[t] = u[t] - xu * x[t] - yu * y[t];
        v[t] = v[t] - xv * x[t] - yv * y[t];
      }
    }
    if (j == cols) continue;
    double *u = block + j * ld;
    const double xu = removed[j] = NAME(dot)(n, x, u),
                 yu = removed[cols + j] = NAME(dot)(n, y, u);
    for (t = 0; t + LANES <= n; t += LANES)
      SET(u + t) = AT(u + t) - xu * AT(x + t) - yu * AT(y + t);
    for (; t < n; t++) u[t] = u[t] - xu * x[t] - yu * y[t];
  }
  if (count == 0) return;
  NAME(dots)(n, q, block, ld, cols, removed);
  NAME(subtract_outer)(n, q, removed, block, ld, cols);
}

/* A tile of cross(), whose size is a constant in each caller, so that the sums
 * stay in registers. The last vector overlaps the one before, and `fresh` is 1
 * in its new entries and 0 in the others. */
TARGET static inline __attribute__((always_inline)) void
NAME(tile)(index_t n, index_t ld, const double *a, int left, const double *b,
           int right, double *out, index_t ldo) {
  static const double fresh[] = {0, 0, 0, 0, 1, 1, 1, 1};
  VECTOR sums[3][4];
  const index_t last = n - LANES;
#pragma GCC unroll 4
  for (int j = 0; j < right; j++) {
    const VECTOR v =
        AT(b + j * ld + last) * AT(fresh + 5 - LANES + (n - 1) % LANES);
#pragma GCC unroll 4
    for (int i = 0; i < left; i++) sums[j][i] = v * AT(a + i * ld + last);
  }
  for (index_t t = 0; t < last; t += LANES)
#pragma GCC unroll 4
    for (int i = 0; i < left; i++) {
      const VECTOR v = AT(a + i * ld + t);
#pragma GCC unroll 4
      for (int j = 0; j < right; j++) sums[j][i] += v * AT(b + j * ld + t);
    }
#pragma GCC unroll 4
  for (int j = 0; j < right; j++)
#pragma GCC unroll 4
    for (int i = 0; i < left; i++) out[j * ldo + i] = NAME(total)(sums[j][i]);
}

TARGET static inline __attribute__((always_inline)) void
NAME(strip)(index_t n, index_t ld, const double *a, index_t left,
            const double *b, int right, double *out) {
  index_t i = 0;
  for (; i + 4 <= left; i += 4)
    NAME(tile)(n, ld, a + i * ld, 4, b, right, out + i, left);
  if (left - i == 3) NAME(tile)(n, ld, a + i * ld, 3, b, right, out + i, left);
  if (left - i == 2) NAME(tile)(n, ld, a + i * ld, 2, b, right, out + i, left);
  if (left - i == 1) NAME(tile)(n, ld, a + i * ld, 1, b, right, out + i, left);
}

TARGET static void NAME(cross)(index_t n, index_t ld, const double *a,
                               index_t left, const double *b, index_t right,
                               double *out) {
  for (; n >= LANES && right >= 3 && right != 4;
       right -= 3, b += 3 * ld, out += 3 * left)
    NAME(strip)(n, ld, a, left, b, 3, out);
  for (; n >= LANES && right >= 2; right -= 2, b += 2 * ld, out += 2 * left)
    NAME(strip)(n, ld, a, left, b, 2, out);
  for (; right > 0; right--, b += ld, out += left)
    NAME(dots)(n, b, a, ld, left, out);
}

TARGET static double NAME(residual)(index_t n, const double *y,
                                    const double *block, index_t ld,
                                    index_t cols, const double *weights,
                                    double *out) {
  VECTOR low = {0}, high = {0};
  double rest = 0;
  index_t t = 0;
  for (; t + 2 * PAIR <= n; t += 2 * PAIR) {
    VECTOR a = AT(y + t), b = AT(y + t + LANES), c = AT(y + t + PAIR),
           d = AT(y + t + PAIR + LANES);
    for (index_t j = 0; j < cols; j++) {
      const double *column = block + j * ld + t;
      a -= weights[j] * AT(column);
      b -= weights[j] * AT(column + LANES);
      c -= weights[j] * AT(column + PAIR);
      d -= weights[j] * AT(column + PAIR + LANES);
    }
    SET(out + t) = a;
    SET(out + t + LANES) = b;
    SET(out + t + PAIR) = c;
    SET(out + t + PAIR + LANES) = d;
    low += a * a + c * c;
    high += b * b + d * d;
  }
  for (; t + LANES <= n; t += LANES) {
    VECTOR a = AT(y + t);
    for (index_t j = 0; j < cols; j++) a -= weights[j] * AT(block + j * ld + t);
    SET(out + t) = a;
    low += a * a;
  }
  for (; t < n; t++) {
    double value = y[t];
    for (index_t j = 0; j < cols; j++) value -= weights[j] * block[j * ld + t];
    out[t] = value;
    rest += value * value;
  }
  return NAME(total)(low + high) + rest;
}

static const kernel_table NAME(table) = {
    LANES == 4,          NAME(sum),
    NAME(dot),           NAME(squared_products),
    NAME(shift_to),      NAME(scale),
    NAME(multiply),      NAME(add_scaled),
    NAME(dots),          NAME(subtract_outer),
    NAME(combine),       NAME(add_gram),
    NAME(add_symmetric), NAME(subtract_symmetric),
    NAME(rotate),        NAME(remove_span),
    NAME(cross),         NAME(residual)};

#undef ONE
#undef RETURN_SUM
#undef SUM
#undef DOT
#undef ADD_SQUARE
#undef SQUARED
#undef SHIFT
#undef VECTOR
#undef AT
#undef SET
#undef PAIR
#undef LANES
#undef NAME
#undef TARGET
