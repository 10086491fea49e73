/* --help, which also becomes the man page. The flags and their words come from the API's table. */
#include <stdio.h>

#include "server/command/command.h"

static const char *const purposes[][2] = {
    {"name", "The name in the description; by default the file's"},
    {"labels", "A class for each matrix: a list with commas, a file of them, or a table by file name"},
    {"targets", "The same for quantities to predict"},
    {"groups", "The same for subjects or recordings, which are held out whole"},
    {"return_features", "With --json, also print the training features"},
    {"flatten", "Give each matrix's features as one row"},
    {"return_inputs", "With --json, also print so many matrices as they were read"},
    {"return_labels", "Also print the input's own labels"},
    {"return_error", "Also print how badly the features give each matrix back"},
    {"return_novelty", "Also print how unfamiliar each matrix is, and its p-value"},
    {"reject", "Predict nothing where that p-value is under this"},
    {"coverage", "The share of true values that the intervals should hold"},
    {"shape", "The sides of flattened matrices, such as 28x28 or 3x32x32"},
    {"sample_axis", "Which axis of an array counts the matrices"},
    {"label_column", "A table's column of classes, by name or from 0"},
    {"target_column", "Its columns of quantities"},
    {"group_column", "Its column of subjects or recordings"},
    {"id_column", "Its column that names the rows"},
    {"columns", "Its columns of data"},
    {"skip_columns", "Its columns to pass over"},
    {"variable", "The array of matrices in an .npz or .mat"},
    {"labels_variable", "The array of labels there"},
    {"order", "How flat rows unfold"},
    {"channels", "What becomes of colour"},
    {"channel_axis", "Where an array has its channels"},
    {"jpeg", "Whether large JPEGs shrink as they are decoded"},
    {"window", "Cut recordings or sound into windows of so many steps"},
    {"hop", "Steps between windows"},
    {"rate", "Resample to so many steps a second"},
    {"split", "The part to read, of folders such as train and test"},
    {"header", "Whether a table has a header"},
    {"decimal", "A table's decimal mark"},
    {"method", "By default auto, or with --preset mnpca"},
    {"preset", "Set mnpca up as a general-purpose reduction"},
    {"dims", "The features' rows and columns, or the share of variance to keep"},
    {"kernel", "The kernel of the paper's methods"},
    {"parity", "Whether that kernel is made odd or even"},
    {"sigma2", "Its bandwidth"},
    {"sigma2_scale", "A factor on the bandwidth"},
    {"degree", "The polynomial kernel's degree"},
    {"coef0", "The polynomial kernel's constant"},
    {"rank", "Singular triplets used from each matrix"},
    {"basis_rank", "Singular vectors that each matrix adds to the basis"},
    {"max_basis", "The most vectors in the basis"},
    {"epsilon", "The ridge"},
    {"seed", "For every random choice"},
    {"resize", "Bring each matrix to this size first"},
    {"standardize", "Give these mean 0 and variance 1 first"},
    {"landmarks", "The most training matrices that the model keeps"},
    {"views", "The views to choose among"},
    {"time_axis", "Which side of a series is time"},
    {"planes", "How many channels lie side by side in each matrix"},
    {"class_weight", "With balanced, every class counts alike"},
    {"novelty", "Also learn what is unfamiliar, as auto does"},
    {"invertible", "Also learn the way back from the features"},
};

static const char *purpose_of(const char *name) {
    for (size_t i = 0; i < sizeof purposes / sizeof *purposes; i++)
        if (strcmp(purposes[i][0], name) == 0)
            return purposes[i][1];
    return "See the manual";
}

static void print_flag(const api_option *option) {
    fputs("  --", stdout);
    for (const char *letter = option->name; *letter; letter++)
        putchar(*letter == '_' ? '-' : *letter);
    bool is_switch = option->kind == API_KIND_SWITCH || option->is_switch;
    bool is_worded = !is_switch && !option->is_set && option->words[0];
    if (is_switch)
        fputs("[=false]", stdout);
    else if (option->numeric || !is_worded)
        fputs(option->pair ? " N[,N]" : option->numeric ? " N" : " TEXT", stdout);
    for (size_t i = 0; is_worded && option->words[i]; i++)
        printf("%c%s", i || option->numeric ? '|' : ' ', option->words[i]);
    printf("\n      %s.\n", purpose_of(option->name));
}

static void print_flags(const char *heading, unsigned operations) {
    printf("\n%s:\n", heading);
    api_option option;
    for (size_t i = 0; api_option_at(i, &option); i++)
        if ((option.operations & (API_FIT | API_TRANSFORM)) == operations)
            print_flag(&option);
}

void print_help(verb topic) {
    puts(
        "Usage: mnpca fit INPUT... -o MODEL [FLAG]...\n"
        "       mnpca predict MODEL INPUT... [FLAG]...\n"
        "       mnpca transform MODEL INPUT... [FLAG]...\n"
        "       mnpca show MODEL\n"
        "Fit a model on images, sound, sensor logs or arrays, and use it.\n"
        "An INPUT is a file, a folder, or - for standard input. A folder for each class gives the labels.\n\n"
        "General flags:\n"
        "  -o, --output FILE\n      Write here. Results are CSV, unless the name ends in .npy or .json.\n"
        "  --json\n      Print the model's description, or the results, as JSON.\n"
        "  -q, --quiet\n      Show no progress, and of a fit's report only the warnings.\n"
        "  --threads N\n      By default, the CPUs that this process may use.\n"
        "  --max-memory BYTES\n      Such as 2G; by default, 3/4 of the memory that this process may use.\n"
        "  -h, --help\n      Print this text; after a command, only its flags.\n"
        "  --version\n      Print the version.");
    if (topic != SHOW)
        print_flags("Reading the input", API_FIT | API_TRANSFORM);
    if (topic == FIT || topic == VERBS)
        print_flags("Fitting", API_FIT);
    if (topic != FIT && topic != SHOW)
        print_flags("Predicting and transforming", API_TRANSFORM);
}
