/* Prints how much longer liboqs takes to verify new signatures than one signature over and over, as speed_sig does. */
#include <oqs/oqs.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { SIGNATURES = 400, TURNS = 20, MESSAGE_BYTES = 50, ROOM = 8192 };
static uint8_t public_key[ROOM], secret_key[ROOM], messages[SIGNATURES][MESSAGE_BYTES], signatures[SIGNATURES][ROOM];
static size_t lengths[SIGNATURES];

int main(int argc, char **argv) {
    OQS_init();
    OQS_SIG *scheme = argc == 2 ? OQS_SIG_new(argv[1]) : NULL;
    if (!scheme || scheme->length_signature > ROOM || OQS_SIG_keypair(scheme, public_key, secret_key)) return 1;
    for (int i = 0; i < SIGNATURES; i++) {
        memcpy(messages[i], &i, sizeof i);
        if (OQS_SIG_sign(scheme, signatures[i], &lengths[i], messages[i], MESSAGE_BYTES, secret_key)) return 1;
    }
    double spent[2] = {0, 0};
    for (int turn = 0; turn < 2 * TURNS; turn++) {
        int fresh = turn % 2;
        clock_t began = clock();
        for (int i = 0; i < SIGNATURES; i++) {
            int at = fresh ? i : turn;
            if (OQS_SIG_verify(scheme, messages[at], MESSAGE_BYTES, signatures[at], lengths[at], public_key)) return 1;
        }
        spent[fresh] += clock() - began;
    }
    printf("%f\n", spent[1] / spent[0] - 1);
}
