#include "api/codecs/text/unreadable.h"

#include <strings.h>

#include "api/core/bytes.h"

#define HDF5_REMEDY "python3 -c \"import h5py, numpy; numpy.savez('data.npz', **h5py.File('data.h5'))\""
#define SOUND_REMEDY "; save it as WAV or FLAC"
#define IMAGE_REMEDY "; save it as PNG"

enum { SNIFFED_BYTES = 1 << 16, LEAST_PAIRS = 2 };

/* It has no mark, but starts with five integers: a type code, two sides, a flag and the length of a name. */
static bool is_matlab_4(api_span bytes, bool big_endian) {
    enum {
        FLAG_AT = 12,
        LENGTH_AT = 16,
        NAME_AT = 20,
        LONGEST_NAME = 64,
        BIG_ENDIAN_CODE = 1000,
        CODES = 53
    };
    size_t code = api_unsigned_at(bytes, 0, 4, big_endian) - (big_endian ? BIG_ENDIAN_CODE : 0);
    size_t length = api_unsigned_at(bytes, LENGTH_AT, 4, big_endian);
    return code < CODES && api_unsigned_at(bytes, FLAG_AT, 4, big_endian) <= 1 && length > 1 &&
           length <= LONGEST_NAME && NAME_AT + length <= bytes.size &&
           strnlen(bytes.data + NAME_AT, length) == length - 1;
}

const char *api_name_binary(api_span bytes) {
    static const struct {
        size_t at;
        const char *mark, *name;
    } known[] = {{128, "DICM", "a DICOM image; save pydicom.dcmread(path).pixel_array as .npy"},
                 {0, "\x89HDF", "an HDF5 file; convert it with " HDF5_REMEDY},
                 {0, "MATLAB 7.3",
                  "a MATLAB v7.3 file, which is HDF5; convert it in MATLAB with s = load('data.mat'); "
                  "save('data7.mat', '-struct', 's', '-v7')"},
                 {0, "MATLAB ", "a damaged MATLAB file; save it again with '-v7'"},
                 {0, "GIF8", "a GIF image" IMAGE_REMEDY},
                 {0, "II*", "a TIFF image" IMAGE_REMEDY},
                 {8, "WEBP", "a WebP image" IMAGE_REMEDY},
                 {4, "ftyphei", "a HEIC image" IMAGE_REMEDY},
                 {4, "ftypavif", "an AVIF image" IMAGE_REMEDY},
                 {0, "ID3", "an MP3 recording" SOUND_REMEDY},
                 {0, "OggS", "an Ogg recording" SOUND_REMEDY},
                 {4, "ftypM4A", "an M4A recording" SOUND_REMEDY},
                 {8, "AIFF", "an AIFF recording" SOUND_REMEDY},
                 {0, "PAR1", "a Parquet file; save it as CSV"},
                 {0, "\x80\x04", "a Python pickle; save its arrays with numpy.savez"},
                 {0, "\x80\x05", "a Python pickle; save its arrays with numpy.savez"},
                 {0, "\x28\xb5\x2f\xfd", "zstd data; unpack it, or use gzip"},
                 {0, "BZh", "bzip2 data; unpack it, or use gzip"},
                 {1, "7zXZ", "xz data; unpack it, or use gzip"},
                 {0, "\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
                 {0, "\x89MNPCA", "a model file, which belongs on the import route"}};

    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (known[i].at < bytes.size &&
            api_starts_with(api_after(bytes, known[i].at), known[i].mark, strlen(known[i].mark)))
            return known[i].name;
    if (is_matlab_4(bytes, false) || is_matlab_4(bytes, true))
        return "a MATLAB v4 file; load it, and save it again with '-v7'";
    return api_starts_with(bytes, "MM\0*", 4) ? "a TIFF image" IMAGE_REMEDY : NULL;
}

static bool starts_in_any_case(api_span text, const char *prefix) {
    return text.size >= strlen(prefix) && strncasecmp(text.data, prefix, strlen(prefix)) == 0;
}

/* A label, then only words like 12:0.5. */
static bool is_libsvm(api_span line) {
    size_t pairs = 0;
    api_split(&line, ' ');
    while (line.size) {
        api_span value = api_split(&line, ' '), index = api_split(&value, ':');
        if (!index.size || !api_is_digit(index.data[0]) || !value.size || memchr(value.data, ':', value.size))
            return pairs >= LEAST_PAIRS && !line.size;
        pairs++;
    }
    return pairs >= LEAST_PAIRS;
}

const char *api_name_text(api_span text) {
    text.size = text.size < SNIFFED_BYTES ? text.size : SNIFFED_BYTES;
    api_span line = api_next_content_line(&text, NULL);
    if (starts_in_any_case(line, "version https://git-lfs"))
        return "a Git LFS pointer, not the data; run git lfs pull, or download the file itself";
    if (starts_in_any_case(line, "@relation"))
        return "an ARFF file; save it as CSV, as "
               "pandas.DataFrame(scipy.io.arff.loadarff(path)[0]).to_csv(...) does";
    if (starts_in_any_case(line, "<!DOCTYPE html") || starts_in_any_case(line, "<html"))
        return "a web page, not the data; download the file itself";
    if (is_libsvm(line))
        return "in LIBSVM's sparse format; load it with sklearn.datasets.load_svmlight_file, and save "
               "X.toarray() and y with numpy.savez";
    return NULL;
}
