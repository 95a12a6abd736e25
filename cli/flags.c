/* Reads a command line. */
#include <cli.h>

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unknot.h>

struct arguments arguments_of(int argc, char **argv, const char *usage)
{
    return (struct arguments){.rest = argv + (argc > 0), .usage = usage};
}

static void set_name(struct arguments *arguments, const char *name, size_t length)
{
    snprintf(arguments->name, sizeof arguments->name, "%.*s", (int)length, name);
}

/* Replaces the name with the one flag of the usage that begins with it. */
static void expand(struct arguments *arguments)
{
    const char *found = NULL;
    size_t found_length = 0;
    for (const char *at = arguments->usage; (at = strstr(at, arguments->name)); at++) {
        size_t length = strspn(at, "-abcdefghijklmnopqrstuvwxyz");
        if (found && (length != found_length || strncmp(at, found, length) != 0))
            return;
        found = at;
        found_length = length;
    }
    if (found)
        set_name(arguments, found, found_length);
}

static void answer_common_flags(const struct arguments *arguments)
{
    if (is_switch(arguments, "--version")) {
        printf("%s %d.%d.%d\n", program_invocation_short_name, UK_VERSION_MAJOR, UK_VERSION_MINOR,
               UK_VERSION_PATCH);
    } else if (is_switch(arguments, "--help") || is_switch(arguments, "-h")) {
        fputs(arguments->usage, stdout);
        if (arguments->more_help)
            arguments->more_help();
    } else {
        return;
    }
    exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_CANNOT_RUN);
}

bool next_argument(struct arguments *arguments)
{
    if (*arguments->rest && !arguments->only_operands && strcmp(*arguments->rest, "--") == 0) {
        arguments->only_operands = true;
        arguments->rest++;
    }
    if (!*arguments->rest)
        return false;
    char *word = arguments->word = *arguments->rest++;
    bool flag = !arguments->only_operands && word[0] == '-' && word[1] != '\0';
    set_name(arguments, word, flag ? strcspn(word, "=") : 0);
    if (flag && arguments->abbreviations && word[1] == '-')
        expand(arguments);
    answer_common_flags(arguments);
    return true;
}

bool is_operand(const struct arguments *arguments)
{
    return arguments->name[0] == '\0';
}

bool is_flag(const struct arguments *arguments, const char *name)
{
    return strcmp(arguments->name, name) == 0;
}

bool is_switch(const struct arguments *arguments, const char *name)
{
    if (is_flag(arguments, name) && strchr(arguments->word, '='))
        give_up("%s takes no value", name);
    return is_flag(arguments, name);
}

void reject_argument(const struct arguments *arguments)
{
    give_up("%s '%s'; see --help", is_operand(arguments) ? "unexpected argument" : "unknown flag",
            arguments->word);
}

char *take_value(struct arguments *arguments)
{
    char *equals = strchr(arguments->word, '=');
    if (equals ? !equals[1] : !*arguments->rest || strncmp(*arguments->rest, "--", 2) == 0)
        give_up("%s needs a value; see --help", arguments->name);
    return equals ? equals + 1 : *arguments->rest++;
}

uint64_t parse_count(const char *flag, const char *text, uint64_t least, uint64_t most)
{
    char *unit;
    errno = 0;
    uint64_t count = strtoull(text, &unit, 10);
    uint64_t scale = strcasecmp(unit, "k") == 0 ? 1000 : strcmp(unit, "M") == 0 ? 1000000 : 1;
    if (!isdigit((unsigned char)*text) || errno || (*unit && scale == 1) || count > most / scale ||
        count * scale < least)
        give_up("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", flag, least,
                most, text);
    return count * scale;
}

double parse_number(const char *flag, const char *text, double least, double most)
{
    char *end;
    double number = strtod(text, &end);
    if (end == text || *end || !(number >= least && number <= most))
        give_up("%s takes a number from %g to %g, not '%s'", flag, least, most, text);
    return number;
}

uint64_t take_count(struct arguments *arguments, uint64_t least, uint64_t most)
{
    return parse_count(arguments->name, take_value(arguments), least, most);
}

double take_seconds(struct arguments *arguments)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}};
    const char *text = take_value(arguments);
    char *unit;
    double amount = strtod(text, &unit);
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (unit != text && strcmp(unit, units[i].name) == 0 && amount >= 0 &&
            amount * units[i].seconds < 1e9)
            return amount * units[i].seconds;
    give_up("%s takes a time such as 250ms, 10s, 5m or 1h, not '%s'", arguments->name, text);
}
