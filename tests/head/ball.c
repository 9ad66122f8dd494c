#include "head/ball.h"

#include "head/labels.h"
#include "support/support.h"

#include <math.h>

const double ball_radii[5] = {BALL_RADIUS, 54, 48, 45, 39};
const int32_t usual_tissues[6] = {0, 1, 2, 3, 4, 5};

dosi_labels *ball_create(const int32_t *labels, const double *axes)
{
    dsi_affine map = {0};
    int64_t counts[3];
    for (int i = 0; i < 9; i++)
        map.rows[i / 3][i % 3] = axes[i];
    for (int c = 0; c < 3; c++) {
        counts[c] = (int64_t)(2 * BALL_RADIUS / dsi_affine_step(&map, c)) + 3;
        for (int k = 0; k < 3; k++)
            map.rows[k][3] -= map.rows[k][c] * ((double)counts[c] / 2 - 0.3);
    }
    dosi_labels *ball;
    OK(dsi_labels_alloc(counts, &map, &ball));
    int32_t *value = ball->values;
    for (int z = 0; z < counts[2]; z++)
        for (int y = 0; y < counts[1]; y++)
            for (int x = 0; x < counts[0]; x++, value++) {
                double point[3];
                dsi_affine_apply(&map, (const double[]){x, y, z}, point);
                for (int layer = 0; layer < 5 && dsi_dot3(point, point) < pow(ball_radii[layer], 2);
                     layer++)
                    *value = labels[layer];
            }
    return ball;
}

dosi_labels *ball_labelled(const int32_t *labels)
{
    return ball_create(labels, (const double[]){2, 0, 0, 0, 2, 0, 0, 0, 2});
}

dosi_probe *ball_cap(double radius)
{
    dosi_probe *probe;
    OK(dosi_probe_create(3, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, (const double[]){0, 0, radius}, NULL, NULL));
    for (int i = 0; i < 16; i++) {
        const double angle = 2 * asin((8 + 37.0 * i / 15) / 2 / radius),
                     across = radius * sin(angle);
        const double point[3] = {across * cos(2.4 * i), across * sin(2.4 * i), radius * cos(angle)};
        OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 1, point, NULL, NULL));
    }
    return probe;
}
