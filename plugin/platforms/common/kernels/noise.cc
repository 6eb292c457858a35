// The streams of ptopt/Noise.h: Threefry-4x32 with 20 rounds, and the Box-Muller method.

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

typedef struct {
    unsigned int x0, x1, x2, x3;
} Words;

DEVICE Words threefry(mm_ulong key, unsigned int x0, unsigned int x1, unsigned int x2, unsigned int x3) {
    const unsigned int low = (unsigned int)key, high = (unsigned int)(key >> 32);
    const unsigned int schedule[5] = {low, high, 0, 0, 0x1BD11BDA ^ low ^ high};
    x0 += low;
    x1 += high;
    ODD_ROUNDS(1);
    EVEN_ROUNDS(2);
    ODD_ROUNDS(3);
    EVEN_ROUNDS(4);
    ODD_ROUNDS(5);
    const Words words = {x0, x1, x2, x3};
    return words;
}

DEVICE Words trialWords(mm_ulong key, int trial, int part) { return threefry(key, part, trial, 0, 1); }

DEVICE real toUnit(unsigned int word) { return ((real)(word >> 9) + 0.5f) * (1 / 8388608.0f); }

// A fast logarithm may come out above zero just below 1.
DEVICE real normalRadius(unsigned int word) { return SQRT(fmax(-2 * LOG(toUnit(word)), (real)0)); }

// Half a turn off, because fast sines are accurate between -pi and pi.
DEVICE real oppositeAngle(unsigned int word) { return 2 * PI * (toUnit(word) - 0.5f); }

DEVICE mixed3 normalNoise(mm_ulong key, mm_ulong step, unsigned int atom) {
    const Words words = threefry(key, atom, (unsigned int)step, (unsigned int)(step >> 32), 0);
    const real first = -normalRadius(words.x0), second = -normalRadius(words.x2), angle = oppositeAngle(words.x1);
    return make_mixed3(first * COS(angle), first * SIN(angle), second * COS(oppositeAngle(words.x3)));
}
