#include "graph/text_file.h"

#include <cli.h>
#include <errno.h>
#include <iconv.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Always has room for a terminator. */
struct bytes {
    char *data;
    size_t length;
};

static struct bytes read_bytes(const char *path)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file)
        give_up("cannot open %s: %s", path, strerror(errno));
    struct bytes bytes = {0};
    size_t capacity = 1 << 15;
    do {
        capacity *= 2;
        bytes.data = resize(bytes.data, capacity + 1, 1);
        bytes.length += fread(bytes.data + bytes.length, 1, capacity - bytes.length, file);
        if (ferror(file))
            give_up("cannot read %s: %s", path, strerror(errno));
    } while (!feof(file));
    fclose(file);
    return bytes;
}

static bool starts_with(struct bytes bytes, const char *prefix, size_t length)
{
    return bytes.length >= length && memcmp(bytes.data, prefix, length) == 0;
}

/* UTF-16 without a mark shows by the zero halves of its digits, separators and line ends. */
static const char *unmarked_encoding(struct bytes bytes)
{
    size_t zeros[2] = {0, 0};
    for (size_t i = 0; i < bytes.length; i++)
        zeros[i % 2] += bytes.data[i] == 0;
    if (zeros[1] > bytes.length / 16 && zeros[1] > 8 * zeros[0])
        return "UTF-16LE";
    if (zeros[0] > bytes.length / 16 && zeros[0] > 8 * zeros[1])
        return "UTF-16BE";
    return NULL;
}

static const char *wide_encoding(struct bytes bytes)
{
    if (starts_with(bytes, "\xff\xfe\0\0", 4) || starts_with(bytes, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(bytes, "\xff\xfe", 2) || starts_with(bytes, "\xfe\xff", 2))
        return "UTF-16";
    return unmarked_encoding(bytes);
}

static size_t last_line_number(const char *text, const char *end)
{
    size_t line = 1;
    for (; text < end; text++)
        line += *text == '\n';
    return line;
}

static struct bytes to_utf8(struct bytes wide, const char *encoding, const char *path)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        give_up("%s is in %s, which this system cannot convert; save it as UTF-8", path, encoding);
    size_t room = 2 * wide.length;
    char *text = allocate(room + 1, 1), *in = wide.data, *out = text;
    if (iconv(converter, &in, &wide.length, &out, &room) == (size_t)-1)
        give_up("%s:%zu: not valid %s", path, last_line_number(text, out), encoding);
    iconv_close(converter);
    free(wide.data);
    return (struct bytes){text, (size_t)(out - text)};
}

char *read_text_file(const char *path)
{
    struct bytes bytes = read_bytes(path);
    if (starts_with(bytes, "\x1f\x8b", 2))
        give_up("%s is compressed; unpack it, or pipe it from zcat to --graph -", path);
    if (starts_with(bytes, "PK\3\4", 4))
        give_up("%s is a spreadsheet or a zip archive; save the edges as CSV", path);
    const char *encoding = wide_encoding(bytes);
    if (encoding)
        bytes = to_utf8(bytes, encoding, path);

    const char *zero = memchr(bytes.data, 0, bytes.length);
    if (zero)
        give_up("%s:%zu: a zero byte, so this is not a text file", path,
                last_line_number(bytes.data, zero));
    /* DOS programs end a file with Ctrl-Z. */
    if (bytes.length > 0 && bytes.data[bytes.length - 1] == '\x1a')
        bytes.length--;
    bytes.data[bytes.length] = '\0';
    if (starts_with(bytes, "\xef\xbb\xbf", 3))
        memmove(bytes.data, bytes.data + 3, bytes.length - 2);
    return bytes.data;
}
