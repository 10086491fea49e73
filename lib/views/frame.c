#include "lib/views/frame.h"

#include <string.h>

enum {
    MOST_CELLS = 8192, /* of an averaged matrix */
    MOST_SIDE = 2048,
    PIECE = 256 /* cells that are averaged at a time */
};

mn_frame mn_frame_of(const mnpca_options *options, size_t rows, size_t cols) {
    mn_frame frame = {.shape = {rows, cols},
                      .block = {mn_pieces(rows, MOST_SIDE), mn_pieces(cols, MOST_SIDE)}};
    size_t time_axis = mn_option_size(options, MNPCA_TIME_AXIS, 0);
    frame.planes = mn_option_size(options, MNPCA_PLANES, 0);
    frame.time_runs_down =
        time_axis == MNPCA_LONGER_SIDE ? rows * frame.planes > cols : time_axis == MNPCA_FIRST_AXIS;
    for (;;) {
        frame.coarse[0] = mn_pieces(rows, frame.block[0]);
        frame.coarse[1] = mn_pieces(cols, frame.block[1]);
        if (frame.coarse[0] * frame.coarse[1] <= MOST_CELLS)
            return frame;
        frame.block[frame.coarse[1] > frame.coarse[0]]++;
    }
}

static void add_row_to_blocks(const mn_averaging *own, mn_cells fine, size_t end, size_t first_block,
                              double *sums) {
    for (; fine.first < end; fine.first += PIECE) {
        double piece[PIECE];
        fine.count = mn_min(PIECE, end - fine.first);
        mn_read_cells(own->stage.before, &fine, piece);
        size_t block = fine.first / own->frame->block[1] - first_block,
               within = fine.first % own->frame->block[1];
        for (size_t k = 0; k < fine.count; k++) {
            sums[block] += piece[k];
            if (++within == own->frame->block[1]) {
                within = 0;
                block++;
            }
        }
    }
}

/* The last block of a row or column may be smaller. */
static void read_averages(const mn_stage *stage, const mn_cells *cells, double *out) {
    const mn_averaging *own = stage->state;
    size_t top = cells->row * own->frame->block[0],
           bottom = mn_min(own->frame->shape[0], top + own->frame->block[0]);
    mn_cells fine = *cells;
    fine.first = cells->first * own->frame->block[1];
    size_t end = mn_min(own->frame->shape[1], fine.first + cells->count * own->frame->block[1]);
    memset(out, 0, cells->count * sizeof *out);
    for (fine.row = top; fine.row < bottom; fine.row++)
        add_row_to_blocks(own, fine, end, cells->first, out);
    for (size_t k = 0; k < cells->count; k++)
        out[k] /= (double)((bottom - top) *
                           mn_min(own->frame->block[1], end - fine.first - k * own->frame->block[1]));
}

mn_sample mn_averaged(const mn_frame *frame, const mn_sample *sample, mn_averaging *room) {
    mn_sample coarse = *sample;
    if (frame->block[0] * frame->block[1] == 1)
        return coarse;
    room->frame = frame;
    room->stage = (mn_stage){.before = sample->stage,
                             .shape = {frame->coarse[0], frame->coarse[1]},
                             .read = read_averages,
                             .state = room};
    coarse.stage = &room->stage;
    return coarse;
}
