#include "graph/names.h"

#include <cli.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "graph/rows.h"

static const char digits[] = "0123456789";
enum { NUMBER_ROOM = 24 };

struct name_entry {
    char *name;
    size_t number;
};

/* FNV-1a, with linear probing. */
static struct name_entry *find(const struct names *names, const char *name)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (const char *at = name; *at; at++)
        hash = (hash ^ (unsigned char)*at) * UINT64_C(0x100000001b3);
    for (;; hash++) {
        struct name_entry *entry = &names->entries[hash % names->capacity];
        if (!entry->name || strcmp(entry->name, name) == 0)
            return entry;
    }
}

static void grow(struct names *names)
{
    struct names old = *names;
    names->capacity = 2 * old.capacity + 63;
    names->entries = allocate(names->capacity, sizeof *names->entries);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.entries[i].name)
            *find(names, old.entries[i].name) = old.entries[i];
    free(old.entries);
}

/* No-break spaces become plain ones. */
static void copy_with_plain_spaces(char *out, const char *name)
{
    while (*name) {
        size_t wide = strncmp(name, "\xc2\xa0", 2) == 0       ? 2
                      : strncmp(name, "\xe2\x80\xaf", 3) == 0 ? 3
                                                              : 0;
        *out++ = (char)(wide ? ' ' : *name);
        name += wide ? wide : 1;
    }
    *out = '\0';
}

static bool has_digit_groups(const char *name)
{
    size_t length = strspn(name, digits);
    if (length == 0 || length > 3)
        return false;
    while (name[length] == ' ' && strspn(name + length + 1, digits) == 3)
        length += 4;
    return name[length] == '\0';
}

static void remove_spaces(char *name)
{
    char *out = name;
    for (; *name; name++)
        if (*name != ' ')
            *out++ = *name;
    *out = '\0';
}

/* As numerical programs write whole numbers. "1.000" may be a thousand, "1e5" may be hexadecimal
 * and "1.10" may be a version, so those stay as they are. */
static void shorten_whole_number(char *name)
{
    const char *fraction = name + strspn(name, digits);
    bool zeros_only = *fraction == '.' && fraction[1 + strspn(fraction + 1, "0")] == '\0';
    bool exponent = strstr(name, "e+") || strstr(name, "E+");
    if (fraction == name || !(exponent || (zeros_only && strcmp(fraction, ".000") != 0)))
        return;
    char *end;
    double value = strtod(name, &end);
    if (*end == '\0' && value < 0x1p53 && value == (double)(uint64_t)value)
        snprintf(name, NUMBER_ROOM, "%.0f", value);
}

static char *usual_spelling(const char *name)
{
    char *spelling = allocate(strlen(name) + NUMBER_ROOM, 1);
    copy_with_plain_spaces(spelling, name);
    if (has_digit_groups(spelling))
        remove_spaces(spelling);
    shorten_whole_number(spelling);
    return spelling;
}

size_t number_of(struct names *names, const char *name)
{
    if (names->count >= names->capacity / 2)
        grow(names);
    char *spelling = usual_spelling(name);
    struct name_entry *entry = find(names, spelling);
    if (entry->name)
        free(spelling);
    else
        *entry = (struct name_entry){spelling, names->count++};
    return entry->number;
}

static void note_encoding(struct names *names, const unsigned char *at)
{
    bool ascii = true;
    while (*at) {
        unsigned char lead = *at++;
        if (lead < 0x80)
            continue;
        ascii = false;
        int missing = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1;
        for (; missing > 0 && (*at & 0xc0) == 0x80; missing--)
            at++;
        if (missing > 0 || lead < 0xc2) {
            names->seen_other_encoding = true;
            return;
        }
    }
    names->seen_utf8 |= !ascii;
}

const char *doubt_about(struct names *names, const char *name)
{
    note_encoding(names, (const unsigned char *)name);
    if (names->seen_utf8 && names->seen_other_encoding)
        return "is not in the same encoding as earlier names; save the whole file as UTF-8";
    if (is_spreadsheet_error(name))
        return "is a spreadsheet's error value, not a name";
    if (strchr(name, ' ') && name[strspn(name, "0123456789 ")] == '\0' && !has_digit_groups(name))
        return "is several numbers in one column; use one kind of separator";
    return NULL;
}

void free_names(struct names *names)
{
    for (size_t i = 0; i < names->capacity; i++)
        free(names->entries[i].name);
    free(names->entries);
}
