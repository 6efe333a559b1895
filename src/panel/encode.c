#include "panel/encode.h"

#include <stdint.h>
#include <string.h>

typedef struct {
  int bits;       /* the table has 2^bits slots and is at most half full */
  int count;      /* codes so far */
  int *slots;     /* code + 1, or 0 if free */
  uint64_t *keys; /* by code */
  int *first;     /* by code */
} dictionary;

static inline uint64_t key_at(const void *values, size_t width, index_t row) {
  if (width == sizeof(uint32_t)) return ((const uint32_t *)values)[row];
  uint64_t key = 0;
  memcpy(&key, (const char *)values + (size_t)row * sizeof key, sizeof key);
  return key;
}

static inline int *find_slot(const dictionary *table, uint64_t key) {
  const uint64_t mask = (UINT64_C(1) << table->bits) - 1;
  uint64_t slot = (key ^ (key >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
  slot >>= 64 - table->bits;
  while (table->slots[slot] && table->keys[table->slots[slot] - 1] != key)
    slot = (slot + 1) & mask;
  return table->slots + slot;
}

static void resize(dictionary *table, int bits) {
  const dictionary old = *table;
  const index_t size = (index_t)1 << bits;
  table->bits = bits;
  table->slots = new_ints(size);
  table->keys = new_raw(size / 2, sizeof(uint64_t));
  table->first = new_raw(size / 2, sizeof(int));
  for (int code = 0; code < old.count; code++) {
    table->keys[code] = old.keys[code];
    table->first[code] = old.first[code];
    *find_slot(table, old.keys[code]) = code + 1;
  }
}

static int look_up(dictionary *table, uint64_t key, index_t row) {
  int *slot = find_slot(table, key);
  if (*slot) return *slot - 1;
  if (table->count == (index_t)1 << (table->bits - 1)) {
    resize(table, table->bits + 2);
    slot = find_slot(table, key);
  }
  table->keys[table->count] = key;
  table->first[table->count] = (int)row;
  *slot = ++table->count;
  return *slot - 1;
}

index_t encode_values(const void *values, size_t width, index_t n, int *codes,
                      const int **first) {
  dictionary table = {0};
  resize(&table, 9);
  /* In a sorted panel an id repeats and a time is the next one known, so most
   * rows need no hashing. */
  for (index_t row = 0; row < n;) {
    const uint64_t key = key_at(values, width, row);
    int code = look_up(&table, key, row);
    codes[row++] = code;
    while (row < n && key_at(values, width, row) == key) codes[row++] = code;
    const int known = table.count;
    while (row < n && ++code < known &&
           key_at(values, width, row) == table.keys[code])
      codes[row++] = code;
  }
  *first = table.first;
  return table.count;
}
