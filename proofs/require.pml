/* An assertion with a name, which pan prints when it fails. The model declares the name as a
 * `hidden byte` and leaves it zero. */
#define require(name, condition) assert(name || (condition))
