#include "lib/views/viewer.h"

#include <stdio.h>
#include <string.h>

#include "lib/linalg/panels.h"

enum { MOST_PER_STEP = MN_WHOLE_TILES, NAME_SIZE = 64 };

/* The count of lenses, if the viewer has none of this view's family. */
static size_t lens_of(const mn_viewer *viewer, size_t view) {
    size_t index = 0;
    while (index < viewer->lens_count && viewer->lenses[index].family != mn_views[view].family)
        index++;
    return index;
}

static void add_view(mn_viewer *viewer, size_t view) {
    size_t index = lens_of(viewer, view);
    viewer->lens_count = mn_max(viewer->lens_count, index + 1);
    viewer->lenses[index].family = mn_views[view].family;
    viewer->lenses[index].frame = &viewer->frame;
    viewer->lenses[index].parts |= MN_BIT(mn_views[view].part);
    viewer->views |= MN_BIT(view);
}

void mn_plan_viewer(const mn_frame *frame, unsigned views, mn_viewer *viewer) {
    *viewer = (mn_viewer){.frame = *frame};
    for (size_t view = 0; view < mn_view_count; view++)
        if (views & MN_BIT(view))
            add_view(viewer, view);
}

unsigned mn_suitable_views(const mn_frame *frame) {
    unsigned views = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        if (!mn_views[view].family->suits || mn_views[view].family->suits(frame))
            views |= MN_BIT(view);
    return views;
}

/* `some` shares the states of `all`. */
static void pick_views(const mn_viewer *all, unsigned views, mn_viewer *some) {
    mn_plan_viewer(&all->frame, views, some);
    for (size_t view = 0; view < mn_view_count; view++)
        if (views & MN_BIT(view))
            some->lenses[lens_of(some, view)].state = all->lenses[lens_of(all, view)].state;
}

mnpca_status mn_fit_viewer(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                           mn_viewer *viewer) {
    const mn_sample unlabelled = {
        .matrices = sample->matrices, .stage = sample->stage, .count = sample->count, .picks = sample->picks};
    for (size_t index = 0; index < viewer->lens_count; index++) {
        const mn_run part = mn_share(run, index, 1, viewer->lens_count);
        if (viewer->lenses[index].family->fit)
            MN_TRY(
                viewer->lenses[index].family->fit(&part, &unlabelled, seed, arena, &viewer->lenses[index]));
    }
    unsigned seeing = viewer->views;
    for (size_t view = 0; view < mn_view_count; view++)
        if (seeing & MN_BIT(view) && mn_views[view].family->fit &&
            !viewer->lenses[lens_of(viewer, view)].state)
            seeing &= ~MN_BIT(view);
    const mn_viewer all = *viewer;
    pick_views(&all, seeing, viewer);
    return MNPCA_OK;
}

/* Through the bytes that a file would hold, so that a family needs no other way to drop its parts. */
static mnpca_status copy_viewer(const mn_run *run, mn_viewer *viewer, mn_arena *scratch, mn_arena *arena,
                                mn_viewer **copy) {
    mn_stream measuring = {.run = run, .end = SIZE_MAX};
    mn_walk_viewer(&measuring, &viewer->frame, &viewer);
    MN_TRY(measuring.status);
    const mnpca_source bytes = {.size = measuring.at, .data = mn_allocate(scratch, measuring.at, 1)};
    if (!bytes.data)
        return mn_no_memory(run->error);
    char *cursor = (char *)bytes.data;
    mn_stream writing = {.run = run, .end = bytes.size, .write = mn_write_to_memory, .write_state = &cursor};
    mn_walk_viewer(&writing, &viewer->frame, &viewer);
    mn_flush(&writing);
    MN_TRY(writing.status);
    mn_stream reading = {.run = run, .end = bytes.size, .source = &bytes, .arena = arena};
    mn_walk_viewer(&reading, &viewer->frame, copy);
    MN_TRY(reading.status);
    return *copy ? mn_restore_viewer(*copy, run->error) : mn_no_memory(run->error);
}

mnpca_status mn_copy_views(const mn_run *run, const mn_viewer *from, unsigned views, mn_arena *arena,
                           mn_viewer **copy) {
    mn_viewer some;
    pick_views(from, views, &some);
    mn_arena scratch = mn_arena_new(run);
    mnpca_status status = copy_viewer(run, &some, &scratch, arena, copy);
    mn_arena_free(&scratch);
    return status;
}

mn_lens *mn_lens_of(mn_viewer *viewer, size_t view) {
    return &viewer->lenses[lens_of(viewer, view)];
}

size_t mn_view_size(const mn_viewer *viewer, size_t view) {
    if (!(viewer->views & MN_BIT(view)))
        return 0;
    return mn_views[view].family->size(&viewer->lenses[lens_of(viewer, view)], mn_views[view].part);
}

size_t mn_total_view_size(const mn_viewer *viewer) {
    size_t total = 0;
    for (size_t view = 0; view < mn_view_count; view++)
        total += mn_view_size(viewer, view);
    return total;
}

mn_view_cost mn_viewer_cost(const mn_viewer *viewer, size_t count, size_t threads) {
    const size_t *shape = viewer->frame.shape;
    mn_view_cost total = {.flops = MN_FLOPS_PER_CELL * (double)(shape[0] * shape[1]),
                          .state_bytes = sizeof *viewer};
    for (size_t index = 0; index < viewer->lens_count; index++) {
        const mn_view_cost own = viewer->lenses[index].family->cost(&viewer->lenses[index], count, threads);
        total.flops += own.flops;
        total.batch_bytes = fmax(total.batch_bytes, own.batch_bytes);
        total.fitting_bytes = fmax(total.fitting_bytes, own.fitting_bytes);
        total.state_bytes += own.state_bytes;
    }
    return total;
}

size_t mn_views_per_step(const mn_viewer *viewer) {
    return mn_min(MOST_PER_STEP, mn_fill_tiles(mn_items_per_report(mn_viewer_cost(viewer, 1, 1).flops)));
}

mnpca_status mn_compute_views(const mn_run *run, const mn_viewer *viewer, const mn_sample *sample,
                              size_t first, size_t count, double *const out[MN_MOST_VIEWS], bool *tied) {
    for (size_t index = 0; index < viewer->lens_count; index++) {
        mn_view_batch batch = {.sample = sample, .first = first, .count = count};
        batch.tied = tied;
        for (size_t view = 0; view < mn_view_count; view++)
            if (viewer->views & MN_BIT(view) && mn_views[view].family == viewer->lenses[index].family)
                batch.out[mn_views[view].part] = out[view];
        MN_TRY(viewer->lenses[index].family->apply(run, &viewer->lenses[index], &batch));
    }
    return MNPCA_OK;
}

void mn_walk_view_name(mn_stream *stream, size_t *view) {
    char name[NAME_SIZE] = "";
    if (!mn_is_reading(stream))
        snprintf(name, sizeof name, "%s", mn_views[*view].name);
    mn_walk_text(stream, name, sizeof name);
    if (!mn_is_reading(stream))
        return;
    for (*view = 0; *view < mn_view_count; ++*view)
        if (strcmp(name, mn_views[*view].name) == 0)
            return;
    *view = 0;
    mn_require_newer(stream, "view", name);
}

static void write_names(mn_stream *stream, const mn_viewer *viewer) {
    mn_walk_count(stream, &(size_t){(size_t)__builtin_popcount(viewer->views)});
    for (size_t index = 0; index < viewer->lens_count; index++)
        for (size_t view = 0; view < mn_view_count; view++)
            if (viewer->views & MN_BIT(view) && lens_of(viewer, view) == index)
                mn_walk_view_name(stream, &view);
}

static void read_names(mn_stream *stream, mn_viewer *viewer) {
    size_t count = 0;
    mn_walk_count(stream, &count);
    mn_require(stream, count > 0, "there are no views");
    for (size_t i = 0, view = 0; i < count && mn_is_sound(stream); i++) {
        mn_walk_view_name(stream, &view);
        mn_require(stream, !(viewer->views & MN_BIT(view)), "a view stands twice");
        add_view(viewer, view);
    }
}

void mn_walk_viewer(mn_stream *stream, const mn_frame *frame, mn_viewer **viewer) {
    if (mn_is_reading(stream))
        *viewer = mn_make_structure(stream, sizeof **viewer);
    if (!*viewer)
        return;
    if (mn_is_reading(stream)) {
        (*viewer)->frame = *frame;
        read_names(stream, *viewer);
    } else {
        write_names(stream, *viewer);
    }
    mn_walk_lenses(stream, *viewer);
}

void mn_walk_lenses(mn_stream *stream, mn_viewer *viewer) {
    mn_frame *frame = &viewer->frame;
    for (int axis = 0; axis < 2; axis++) {
        mn_walk_count(stream, &frame->block[axis]);
        mn_require(stream, frame->block[axis] > 0, "a block has a size of 0");
        if (mn_is_reading(stream))
            frame->coarse[axis] = mn_pieces(frame->shape[axis], mn_max(1, frame->block[axis]));
    }
    mn_require(stream, !(viewer->views & ~mn_suitable_views(frame)), "a view does not suit the shape");
    for (size_t index = 0; index < viewer->lens_count && mn_is_sound(stream); index++)
        if (viewer->lenses[index].family->walk)
            viewer->lenses[index].family->walk(stream, &viewer->lenses[index]);
}

mnpca_status mn_restore_viewer(const mn_viewer *viewer, mnpca_error *error) {
    for (size_t index = 0; index < viewer->lens_count; index++)
        if (viewer->lenses[index].family->restore)
            MN_TRY(viewer->lenses[index].family->restore(&viewer->lenses[index], error));
    return MNPCA_OK;
}

static void show_arrays(mn_listing *listing, const mn_viewer *viewer) {
    mn_show_mark(listing, "views", MNPCA_OBJECT);
    mn_show_counts(listing, "block", viewer->frame.block, 2);
    for (size_t index = 0; index < viewer->lens_count; index++)
        if (viewer->lenses[index].family->show)
            viewer->lenses[index].family->show(listing, &viewer->lenses[index]);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}

void mn_show_viewer(mn_listing *listing, const mn_viewer *viewer) {
    if (mn_wants_arrays(listing)) {
        show_arrays(listing, viewer);
        return;
    }
    mn_show_mark(listing, "views", MNPCA_LIST);
    for (size_t view = 0; view < mn_view_count; view++)
        if (viewer->views & MN_BIT(view))
            mn_show_text(listing, NULL, mn_views[view].name);
    mn_show_mark(listing, NULL, MNPCA_END_LIST);
}
