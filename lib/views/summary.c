#include "lib/views/summary.h"

static const mn_summary *summary_of(const mn_lens *lens) {
    return lens->family->design;
}

static mn_signal planned(const mn_lens *lens) {
    return mn_plan_signal(lens->frame, MN_FOR_SERIES, summary_of(lens)->most_channels);
}

size_t mn_summary_size(const mn_lens *lens, size_t part) {
    (void)part;
    const mn_signal signal = planned(lens);
    return summary_of(lens)->size(&signal);
}

mn_view_cost mn_summary_cost(const mn_lens *lens, size_t count, size_t threads) {
    (void)count, (void)threads;
    const mn_signal signal = planned(lens);
    mn_view_cost total = mn_signal_cost(&signal);
    total.flops += summary_of(lens)->flops(&signal);
    total.batch_bytes += (double)summary_of(lens)->room_bytes(&signal);
    return total;
}

mnpca_status mn_fit_summary(const mn_run *run, const mn_sample *sample, uint64_t seed, mn_arena *arena,
                            mn_lens *lens) {
    (void)seed;
    mn_signal *signal = lens->state = mn_allocate(arena, 1, sizeof *signal);
    if (!signal)
        return mn_no_memory(run->error);
    *signal = planned(lens);
    return mn_fit_signal(run, sample, arena, signal);
}

mnpca_status mn_apply_summary(const mn_run *run, const mn_lens *lens, const mn_view_batch *batch) {
    const mn_summary *summary = summary_of(lens);
    const mn_signal *signal = lens->state;
    mn_arena arena = mn_arena_new(run);
    const mn_signal_room read = mn_signal_room_new(&arena, signal);
    void *room = mn_allocate(&arena, summary->room_bytes(signal), 1);
    mnpca_status status = arena.failed ? mn_no_memory(run->error) : MNPCA_OK;
    if (status == MNPCA_OK && summary->prepare)
        summary->prepare(signal, room);
    for (size_t i = 0, size = summary->size(signal); i < batch->count && status == MNPCA_OK; i++) {
        status = mn_read_signal(run, signal, batch->sample, batch->first + i, &read);
        if (status == MNPCA_OK && !summary->summarise(signal, read.values, room, batch->out[0] + i * size))
            status = mn_no_convergence(run->error, "dsyev");
    }
    mn_arena_free(&arena);
    return status;
}

void mn_walk_summary(mn_stream *stream, mn_lens *lens) {
    if (mn_is_reading(stream)) {
        lens->state = mn_make_structure(stream, sizeof(mn_signal));
        if (!lens->state)
            return;
        *(mn_signal *)lens->state = planned(lens);
    }
    mn_walk_signal(stream, lens->state);
}

void mn_show_summary(mn_listing *listing, const mn_lens *lens) {
    mn_show_mark(listing, summary_of(lens)->name, MNPCA_OBJECT);
    mn_show_signal(listing, lens->state);
    mn_show_mark(listing, NULL, MNPCA_END_OBJECT);
}
