// The stream of ptopt/Noise.h: Threefry-4x32 with 20 rounds, and the Box-Muller method.

DEVICE unsigned int rotateLeft(unsigned int word, int bits) { return word << bits | word >> (32 - bits); }

// Rounds come in fours, each four followed by an injection of the key.
#define MIX(a, b, bitsA, bitsB)                                                                                        \
    x0 += a;                                                                                                           \
    a = rotateLeft(a, bitsA) ^ x0;                                                                                     \
    x2 += b;                                                                                                           \
    b = rotateLeft(b, bitsB) ^ x2;
#define INJECT(n)                                                                                                      \
    x0 += schedule[n % 5];                                                                                             \
    x1 += schedule[(n + 1) % 5];                                                                                       \
    x2 += schedule[(n + 2) % 5];                                                                                       \
    x3 += schedule[(n + 3) % 5] + n;
#define ODD_ROUNDS(n) MIX(x1, x3, 10, 26) MIX(x3, x1, 11, 21) MIX(x1, x3, 13, 27) MIX(x3, x1, 23, 5) INJECT(n)
#define EVEN_ROUNDS(n) MIX(x1, x3, 6, 20) MIX(x3, x1, 17, 11) MIX(x1, x3, 25, 10) MIX(x3, x1, 18, 20) INJECT(n)

DEVICE real toUnit(unsigned int word) { return ((real)(word >> 9) + 0.5f) * (1 / 8388608.0f); }

// A fast logarithm may come out above zero just below 1.
DEVICE real normalRadius(unsigned int word) { return SQRT(fmax(-2 * LOG(toUnit(word)), (real)0)); }

// Half a turn off, because fast sines are accurate between -pi and pi.
DEVICE real oppositeAngle(unsigned int word) { return 2 * PI * (toUnit(word) - 0.5f); }

DEVICE mixed3 normalNoise(mm_ulong key, mm_ulong step, unsigned int atom) {
    const unsigned int low = (unsigned int)key, high = (unsigned int)(key >> 32);
    const unsigned int schedule[5] = {low, high, 0, 0, 0x1BD11BDA ^ low ^ high};
    unsigned int x0 = atom + low, x1 = (unsigned int)step + high, x2 = (unsigned int)(step >> 32), x3 = 0;
    ODD_ROUNDS(1);
    EVEN_ROUNDS(2);
    ODD_ROUNDS(3);
    EVEN_ROUNDS(4);
    ODD_ROUNDS(5);
    const real first = -normalRadius(x0), second = -normalRadius(x2), angle = oppositeAngle(x1);
    return make_mixed3(first * COS(angle), first * SIN(angle), second * COS(oppositeAngle(x3)));
}
