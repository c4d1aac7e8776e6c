#include "shop.h"

void show(unsigned char code) {
  put(code + 4);
}
