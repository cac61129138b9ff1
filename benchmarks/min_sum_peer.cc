// Times the layered offset min-sum of xdsopl/LDPC, whose folder must be on the include path.
// Arguments: a DVB-S2 code's name, a file of float64 LLRs, and the iterations. Prints the least seconds for a frame.
// The peer is not charged for rounding the LLRs, or for dealing the frames to the lanes and back.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#include "algorithms.hh"
#include "dvb_s2_tables.hh"
#include "layered_decoder.hh"

constexpr int LANES = 32;
constexpr int STEPS_IN_A_NAT = 2;
using Register = SIMD<int8_t, LANES>;
using MinSum = OffsetMinSumAlgorithm<Register, NormalUpdate<Register>, STEPS_IN_A_NAT>;

template <typename Table> int report(const char *path, int iterations) {
    LDPC<Table> code;
    LDPCDecoder<Register, MinSum> decoder;
    decoder.init(&code);
    std::vector<Register> frames(code.code_len());
    std::ifstream file(path, std::ios::binary);
    for (int lane = 0; lane < LANES; ++lane) {
        for (Register &bit : frames) {
            double llr = 0;
            file.read(reinterpret_cast<char *>(&llr), sizeof llr);
            bit.v[lane] = std::clamp(std::lround(STEPS_IN_A_NAT * llr), -127L, 127L);
        }
    }
    double least = INFINITY;
    for (int round = 0; round < 30; ++round) {
        std::vector<Register> beliefs = frames;
        auto start = std::chrono::steady_clock::now();
        int iterations_left = decoder(beliefs.data(), beliefs.data() + code.data_len(), iterations, LANES);
        least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
        if (!file || iterations_left >= 0) {
            std::cerr << "the file must hold " << LANES << " frames that take all iterations\n";
            return 1;
        }
    }
    std::cout << least / LANES << "\n";
    return 0;
}

int main(int count, char **arguments) {
    std::string name = count == 4 ? arguments[1] : "";
    if (name == "dvb-s2:short:1/2") return report<DVB_S2_TABLE_C4>(arguments[2], std::stoi(arguments[3]));
    if (name == "dvb-s2:short:4/5") return report<DVB_S2_TABLE_C8>(arguments[2], std::stoi(arguments[3]));
    if (name == "dvb-s2:normal:3/4") return report<DVB_S2_TABLE_B7>(arguments[2], std::stoi(arguments[3]));
    std::cerr << "no table for this code\n";
    return 1;
}
