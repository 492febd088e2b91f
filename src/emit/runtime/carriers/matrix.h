#ifndef SHEAF_MATRIX
#define SHEAF_MATRIX
/* The matrix [[a, b], [c, d]]. */
typedef struct {
    int64_t a, b, c, d;
} SheafMatrix;
#endif
