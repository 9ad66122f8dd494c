/* What a caller's own solver is given. */
#include "support/support.h"

#include <dosi/operator.h>

#include <math.h>

static int32_t refuse(const double *input, int64_t input_length, double *output,
                      int64_t output_length, void *user)
{
    (void)user;
    output[output_length - 1] = input[input_length - 1];
    return 7;
}

TEST(a_matrix_is_applied_and_a_callback_may_refuse)
{
    dosi_operator *op = NULL;
    double x[3] = {1, 10, 100}, y[2];
    OK(dosi_operator_create_matrix(2, 1, 3, (double[]){1, 2, 3, 4, 5, 6}, &op));
    OK(dosi_operator_apply(op, x, 3, y, 2));
    ck_assert(y[0] == 321 && y[1] == 654);
    OK(dosi_operator_adjoint(op, (double[]){1, 10}, 2, x, 3));
    ck_assert(x[0] == 41 && x[1] == 52 && x[2] == 63);
    FAILS(dosi_operator_adjoint(op, (double[]){1, NAN}, 2, x, 3), DOSI_ERROR_ARGUMENT, "y[1]");
    dosi_operator_free(op);
    OK(dosi_operator_create(2, 1, 3, refuse, refuse, NULL, &op));
    FAILS(dosi_operator_apply(op, x, 3, y, 2), DOSI_ERROR_CALLBACK, "returned 7");
    dosi_operator_free(op);
}
