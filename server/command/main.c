/* mnpca: the API without a daemon. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/command/input.h"
#include "server/command/messages.h"
#include "server/system/machine.h"
#include "server/system/pool.h"
#include "server/system/process.h"

#define BUDGET_SHARE 0.75

/* The user's own files are bounded by memory alone. */
static const api_limits limits = {.body = (size_t)1 << 40, .nesting = 16, .matrix = 1 << 26};

static bool run_with_threads(command *run) {
    size_t threads = run->threads ? run->threads : usable_cpus();
    run->scope.budget->limit =
        run->max_memory ? run->max_memory : (size_t)(BUDGET_SHARE * usable_memory(threads));
    pool *helpers = threads > 1 ? pool_start("work", threads - 1, 0, 0) : NULL;
    run->scope.workers =
        (api_workers){.run = helpers ? pool_parallel : NULL, .state = helpers, .threads = threads};
    run->scope.progress = isatty(STDERR_FILENO) && !run->is_quiet ? show_progress : NULL;
    bool done = run_verb(run);
    pool_stop(helpers);
    pool_free(helpers);
    return done;
}

static int report_failure(const command *run, bool is_usage) {
    const api_fault *fault = &run->scope.fault;
    clear_progress();
    fputs("mnpca: ", stderr);
    print_message(stderr, fault->message, fault->field, name_of_inputs(run));
    if (!is_usage && strcmp(fault->code, "usage") != 0)
        return EXIT_FAILURE;
    fprintf(stderr, "Try 'mnpca %s%s--help'.\n", run->verb == VERBS ? "" : verb_names[run->verb],
            run->verb == VERBS ? "" : " ");
    return EXIT_USAGE;
}

static int run_command(command *run, int argc, char **argv) {
    if (!read_arguments(run, argc, argv))
        return report_failure(run, true);
    if (run->wants_help)
        print_help(run->verb);
    else if (run->wants_version)
        printf("mnpca %s\n", mnpca_version());
    else if (!run_with_threads(run))
        return report_failure(run, false);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    fprintf(stderr, "mnpca: cannot write standard output: %s\n", strerror(errno));
    return EXIT_FAILURE;
}

int main(int argc, char **argv) {
    static api_budget budget = {.limit = SIZE_MAX / 2};
    static command run = {.scope = {.limits = &limits, .budget = &budget, .urgent = true}};
    process_prepare(argv);
    int status = run_command(&run, argc, argv);
    api_options_free(&run.options);
    api_scope_clear(&run.scope);
    return status;
}
