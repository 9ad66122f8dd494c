#include <stdio.h>
#include <stdlib.h>
#ifdef TUNING
#define TUNE(name, value) (getenv("T_" #name) ? atof(getenv("T_" #name)) : (value))
#define TRACE(...) (getenv("T_TRACE") ? fprintf(stderr, __VA_ARGS__) : 0)
#else
#define TUNE(name, value) (value)
#define TRACE(...) (void)0
#endif
