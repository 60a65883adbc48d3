/* A fixed set of words, as a list that ends with NULL. */
#pragma once

#include <stddef.h>

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The position of `text`, which may be NULL, or -1. */
int choice_index(const char *const *choices, const char *text);

/* For a message: these add to a text such as "a, b", as far as it has room. */
void choice_append(char *list, size_t size, const char *choice);
void choice_append_all(char *list, size_t size, const char *const *choices);
