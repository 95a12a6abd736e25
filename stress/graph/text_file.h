#ifndef STRESS_TEXT_FILE_H
#define STRESS_TEXT_FILE_H

/* The text of a file, or of standard input for "-", without a byte-order mark. UTF-16 and UTF-32
 * become UTF-8; other bytes stay as they are. Gives up on anything that is not text. The caller
 * frees the result. */
char *read_text_file(const char *path);

#endif
