#include "driver/table.h"

#include <stdio.h>
#include <stdlib.h>

void table_add(struct table *table, struct label cell)
{
    table->cells = resize(table->cells, table->cell_count + 1, sizeof cell);
    table->cells[table->cell_count++] = cell;
}

void table_add_text(struct table *table, const char *text)
{
    table_add(table, label("%s", text));
}

/* In characters of UTF-8. */
static int text_width(const char *text)
{
    int width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

/* 0 for a column with nothing below its heading. */
static int column_width(const struct table *table, size_t column)
{
    int widest = 0, heading = text_width(table->cells[column].text);
    for (size_t i = column + table->columns; i < table->cell_count; i += table->columns)
        if (text_width(table->cells[i].text) > widest)
            widest = text_width(table->cells[i].text);
    return widest && heading > widest ? heading : widest;
}

static void print_row(const struct table *table, const struct label *row)
{
    for (size_t column = 0; column < table->columns; column++) {
        int width = column_width(table, column), padding = width - text_width(row[column].text);
        if (width && column < table->text_columns)
            printf("| %s%*s ", row[column].text, padding, "");
        else if (width)
            printf("| %*s%s ", padding, "", row[column].text);
    }
    puts("|");
}

static void print_rule(const struct table *table)
{
    for (size_t column = 0; column < table->columns; column++) {
        int width = column_width(table, column);
        if (!width)
            continue;
        fputs("| ", stdout);
        for (int i = 1; i < width; i++)
            putchar('-');
        fputs(column < table->text_columns ? "- " : ": ", stdout);
    }
    puts("|");
}

void table_finish(struct table *table, const char *heading, const char *note)
{
    if (table->cell_count > table->columns) {
        printf("\n## %s\n\n", heading);
        if (note)
            printf("%s\n\n", note);
        print_row(table, table->cells);
        print_rule(table);
        for (size_t i = table->columns; i < table->cell_count; i += table->columns)
            print_row(table, &table->cells[i]);
    }
    free(table->cells);
}
