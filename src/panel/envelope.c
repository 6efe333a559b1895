#include "panel/envelope.h"

#include <math.h>

#include "linalg/kernels.h"
#include "panel/survey.h"

/* The most entries and operations that the factor may take for each cell. */
enum { MOST_ENTRIES = 16, MOST_WORK = 4000 };

/* Each unit's distinct levels with their weights, and each level's units. */
typedef struct {
  index_t units;
  index_t *unit_start, *level_start;
  int *level, *unit;
  double *weight;
} visits;

static index_t *new_indexes(index_t n) {
  return new_zeroed(n, sizeof(index_t));
}

static visits list_visits(const panel_sample *sample, const int *code,
                          const envelope *solver) {
  index_t cells = 0, count = 0, *latest = new_indexes(solver->levels);
  for (index_t i = 0; i < sample->units; i++) cells += sample->size[i];
  const visits out = {sample->units,
                      new_indexes(sample->units + 1),
                      new_indexes(solver->levels + 1),
                      new_raw(cells, sizeof(int)),
                      new_raw(cells, sizeof(int)),
                      new_doubles(cells)};
  const double *by_row = sample->index->row_weight;
  for (index_t i = 0; i < sample->units; i++) {
    FOR_EACH_RUN(run, sample, i)
      for (index_t at = run->position; at < run->position + run->length; at++) {
        const index_t l = code[at] - solver->offset;
        if (latest[l] <= out.unit_start[i]) {
          out.level[count] = (int)l;
          latest[l] = ++count;
          out.level_start[l]++;
        }
        out.weight[latest[l] - 1] +=
            by_row ? by_row[at] : unit_weight(sample, i);
      }
    out.unit_start[i + 1] = count;
  }
  for (index_t l = 0; l < solver->levels; l++)
    out.level_start[l + 1] += out.level_start[l];
  for (index_t i = 0; i < sample->units; i++)
    for (index_t v = out.unit_start[i]; v < out.unit_start[i + 1]; v++)
      out.unit[--out.level_start[out.level[v]]] = (int)i;
  return out;
}

/* Lists the levels that `root` reaches, breadth first, and gives their count.
 * It stamps what it has seen: the levels, and after them the units. */
static index_t reach(const visits *graph, index_t root, index_t *level_stamp,
                     index_t *unit_stamp, index_t stamp, index_t *queue) {
  index_t count = 1;
  queue[0] = root;
  level_stamp[root] = stamp;
  for (index_t head = 0; head < count; head++)
    for (index_t u = graph->level_start[queue[head]];
         u < graph->level_start[queue[head] + 1]; u++) {
      const index_t i = graph->unit[u];
      if (unit_stamp[i] == stamp) continue;
      unit_stamp[i] = stamp;
      for (index_t v = graph->unit_start[i]; v < graph->unit_start[i + 1];
           v++) {
        if (level_stamp[graph->level[v]] == stamp) continue;
        level_stamp[graph->level[v]] = stamp;
        queue[count++] = graph->level[v];
      }
    }
  return count;
}

/* Orders each connected part from one of its far ends, in reverse (Cuthill and
 * McKee 1969; George 1971), and marks that end in `root`. */
static void order_levels(const visits *graph, const envelope *solver,
                         bool *root) {
  index_t *level_stamp = new_indexes(solver->levels),
          *unit_stamp = new_indexes(graph->units),
          *queue = new_indexes(solver->levels), left = solver->levels;
  for (index_t l = 0; l < solver->levels; l++) {
    if (level_stamp[l] > 0) continue;
    const index_t count = reach(graph, l, level_stamp, unit_stamp, 1, queue);
    reach(graph, queue[count - 1], level_stamp, unit_stamp, 2, queue);
    root[queue[0]] = true;
    for (index_t k = 0; k < count; k++) solver->place[queue[k]] = --left;
  }
}

/* Sets each row's extent, and gives the count of entries. */
static index_t lay_out(const visits *graph, const envelope *solver,
                       double *work) {
  for (index_t r = 0; r < solver->levels; r++) solver->first[r] = r;
  for (index_t i = 0; i < graph->units; i++) {
    index_t lowest = solver->levels;
    for (index_t v = graph->unit_start[i]; v < graph->unit_start[i + 1]; v++)
      lowest = min_index(lowest, solver->place[graph->level[v]]);
    for (index_t v = graph->unit_start[i]; v < graph->unit_start[i + 1]; v++) {
      index_t *first = solver->first + solver->place[graph->level[v]];
      *first = min_index(*first, lowest);
    }
  }
  index_t entries = 0;
  for (index_t r = 0; r < solver->levels; r++) {
    const index_t length = r - solver->first[r] + 1;
    solver->origin[r] = entries - solver->first[r];
    entries += length;
    *work += (double)length * (double)length;
  }
  return entries;
}

/* A unit with weights w in its levels adds diag(w) - w w' / sum(w). */
static void add_laplacian(const visits *graph, const envelope *solver) {
  for (index_t i = 0; i < graph->units; i++) {
    const index_t begin = graph->unit_start[i], end = graph->unit_start[i + 1];
    const double total = kernel.sum(end - begin, graph->weight + begin);
    for (index_t v = begin; v < end; v++)
      for (index_t u = begin; u < end; u++) {
        const index_t r = solver->place[graph->level[v]],
                      c = solver->place[graph->level[u]];
        if (c == r) continue;
        const double link = graph->weight[v] * graph->weight[u] / total;
        solver->factor[solver->origin[r] + r] += link;
        if (c < r) solver->factor[solver->origin[r] + c] -= link;
      }
  }
}

static bool factor_rows(const envelope *solver) {
  double *a = solver->factor;
  for (index_t r = 0; r < solver->levels; r++)
    for (index_t c = solver->first[r]; c <= r; c++) {
      const index_t from = max_index(solver->first[r], solver->first[c]),
                    row = solver->origin[r], other = solver->origin[c];
      const double left = a[row + c] - small_dot(c - from, a + (row + from),
                                                 a + (other + from));
      if (c == r && !(left > 0)) return false;
      a[row + c] = c == r ? sqrt(left) : left / a[other + c];
    }
  return true;
}

const envelope *factor_envelope(const dummy_system *system,
                                const double *mass) {
  if (!system->demean) return NULL;
  const category_terms *terms = system->terms;
  envelope *solver = new_zeroed(1, sizeof(envelope));
  const int *code = terms->code[0];
  for (index_t term = 0; term < terms->terms; term++) {
    const index_t levels = terms->first[term + 1] - terms->first[term];
    if (levels <= solver->levels) continue;
    *solver = (envelope){.offset = terms->first[term], .levels = levels};
    code = terms->code[term];
  }
  const index_t n = solver->levels;
  solver->place = new_indexes(n);
  solver->first = new_indexes(n);
  solver->origin = new_indexes(n);
  const visits graph = list_visits(system->sample, code, solver);
  bool *root = new_zeroed(n, sizeof(bool));
  order_levels(&graph, solver, root);
  double work = 0, cells = 0;
  for (index_t i = 0; i < graph.units; i++) cells += system->sample->size[i];
  const index_t entries = lay_out(&graph, solver, &work);
  if ((double)entries > MOST_ENTRIES * cells || work > MOST_WORK * cells)
    return NULL;
  solver->factor = new_doubles(entries);
  solver->work = new_doubles(n);
  add_laplacian(&graph, solver);
  /* Each connected part is free to shift. Tying down one level removes that. */
  for (index_t l = 0; l < n; l++) {
    const index_t r = solver->place[l];
    const double own = mass[solver->offset + l];
    if (root[l]) solver->factor[solver->origin[r] + r] += own > 0 ? own : 1;
  }
  return factor_rows(solver) ? solver : NULL;
}

void solve_envelope(const envelope *solver, index_t stride, const double *r,
                    double *z) {
  const double *a = solver->factor;
  double *x = solver->work;
  for (index_t l = 0; l < solver->levels; l++)
    x[solver->place[l]] = r[(solver->offset + l) * stride];
  for (index_t k = 0; k < solver->levels; k++) {
    const index_t from = solver->first[k], row = solver->origin[k];
    x[k] =
        (x[k] - small_dot(k - from, a + (row + from), x + from)) / a[row + k];
  }
  for (index_t k = solver->levels - 1; k >= 0; k--) {
    const index_t row = solver->origin[k];
    x[k] /= a[row + k];
    for (index_t c = solver->first[k]; c < k; c++) x[c] -= a[row + c] * x[k];
  }
  for (index_t l = 0; l < solver->levels; l++)
    z[(solver->offset + l) * stride] = x[solver->place[l]];
}
