#include "lib/holdout/units.h"

#include "lib/model/targets.h"

const char *const mn_unit_names[MN_UNIT_KINDS] = {"matrices", "runs", "groups"};

mnpca_status mn_number_units(const mnpca_answers *answers, size_t count, mn_arena *arena, mn_units *units,
                             mnpca_error *error) {
    *units = (mn_units){.of = mn_allocate(arena, count, sizeof(uint32_t))};
    int32_t *sorted = mn_allocate(arena, answers->groups ? count : 0, sizeof *sorted);
    if (arena->failed)
        return mn_no_memory(error);
    if (!answers->groups) {
        for (size_t i = 0; i < count; i++)
            units->of[i] = (uint32_t)i;
        return MNPCA_OK;
    }
    units->kind = answers->groups_are_runs ? MN_RUNS : MN_GROUPS;
    if (mn_number_values(answers->groups, count, sorted, units->of) == 1)
        return MN_FAIL(
            error, MNPCA_BAD_DATA, "single_group", "groups",
            "groups holds a single group, so nothing can be held out; send at least 2, or leave groups out");
    return MNPCA_OK;
}
