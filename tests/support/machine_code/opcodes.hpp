// Every instruction that the interpreter knows. To teach it another, add a row.
#pragma once

#include "floats.hpp"
#include "warps.hpp"

// A mnemonic belongs to the longest name that it begins with. Each of its further modifiers must be
// in `modifiers`. Those that are not in kModifiers too are hints, which change no result.
struct Opcode {
    std::string_view name, modifiers;
    void (*execute)(Step&);
};

#define ROUNDING "RM RP RZ "
#define TO_WHOLE "TRUNC FLOOR CEIL "
#define COMPARING "LT EQ LE GT NE GE NUM NAN LTU EQU LEU GTU NEU GEU AND OR XOR "
#define SIZES "U8 S8 U16 S16 32 64 128 "
#define CACHING "E CONSTANT STRONG SM GPU SYS EF EL LU LTC64B LTC128B "
#define FOLDING "ADD MIN MAX AND OR XOR EXCH S32 S64 64 "

// These run `expression` on the step, or on each lane of the sources a, b and c.
#define STEP(expression) [](Step& s) { expression; }
#define UNARY(T, expression) STEP(s.apply<T>([](T a) { return expression; }))
#define BINARY(T, expression) STEP((s.apply<T, T>([](T a, T b) { return expression; })))
#define TERNARY(T, expression) STEP((s.apply<T, T, T>([](T a, T b, T c) { return expression; })))

inline void nothing(Step&) {}

inline const Opcode kOpcodes[] = {
    {"MOV", "", UNARY(u32, a)},
    {"S2R", "", UNARY(u32, a)},
    {"CS2R", "", UNARY(u64, a)},
    {"CS2R.32", "", UNARY(u32, a)},
    {"R2UR", "", make_uniform},
    {"HFMA2", "MMA", move_halves},
    {"SEL", "", select<u32>},

    {"IADD3", "X", add_three},
    {"IMAD", "X U32 MOV IADD SHL", multiply_add},
    {"IMAD.WIDE", "X U32", multiply_add_wide<false>},
    {"IMAD.HI", "X U32", multiply_add_wide<true>},
    {"LEA", "HI X SX32", shift_add},
    {"IABS", "", UNARY(u32, i32(a) < 0 ? -a : a)},
    {"IMNMX", "", integer_min_or_max<i32>},
    {"IMNMX.U32", "", integer_min_or_max<u32>},
    {"ISETP", COMPARING "U32 EX", STEP(s.has("U32") ? compare<u32>(s) : compare<i32>(s))},

    {"LOP3.LUT", "", logic},
    {"PLOP3.LUT", "", predicate_logic},
    {"P2R", "B1 B2 B3", pack_predicates},
    {"R2P", "", unpack_predicates},
    {"SHF", "L R W HI U32 S32 U64 S64", funnel_shift},
    {"PRMT", "", TERNARY(u32, permute_bytes(a, b, c))},
    {"SGXT", "U32", extend},
    {"BMSK", "", BINARY(u32, a < 32 ? low_bits(b) << a : 0)},
    {"POPC", "", UNARY(u32, std::popcount(a))},
    {"FLO.U32", "SH", find_leading_one},
    {"BREV", "", UNARY(u32, reverse_bits(a))},

    {"FADD", ROUNDING "FTZ SAT", STEP((saturating<float, float>(s, std::plus())))},
    {"FMUL", ROUNDING "FTZ SAT M2 M4 M8 D2 D4 D8", multiply_floats},
    {"FFMA", ROUNDING "FTZ SAT",
     STEP((saturating<float, float, float>(s, [](auto... x) { return std::fma(x...); })))},
    {"FMNMX", "FTZ", float_min_or_max},
    {"FSEL", "FTZ", select<float>},
    {"FSET", COMPARING "FTZ BF", compare_to_float},
    {"FSETP", COMPARING "FTZ", compare<float>},
    {"FCHK", "", check_division},
    {"MUFU.RCP", "", special<[](float a) { return 1 / a; }>},
    {"MUFU.RSQ", "", special<[](float a) { return float(1 / std::sqrt(double(a))); }>},
    {"MUFU.SQRT", "", special<[](float a) { return std::sqrt(a); }>},
    {"MUFU.EX2", "", special<[](float a) { return std::exp2(a); }>},
    {"MUFU.LG2", "", special<[](float a) { return std::log2(a); }>},

    {"DADD", ROUNDING, BINARY(double, a + b)},
    {"DMUL", ROUNDING, BINARY(double, a * b)},
    {"DFMA", ROUNDING, TERNARY(double, std::fma(a, b, c))},
    {"DSETP", COMPARING, compare<double>},
    {"DSETP.MIN", "AND OR", choose_double<true>},
    {"DSETP.MAX", "AND OR", choose_double<false>},
    {"MUFU.RCP64H", "", special_double<[](double a) { return 1 / a; }>},
    {"MUFU.RSQ64H", "", special_double<[](double a) { return 1 / std::sqrt(a); }>},

    {"F2F.F32.F64", ROUNDING "FTZ", UNARY(double, float(a))},
    {"F2F.F64.F32", "FTZ", UNARY(float, double(a))},
    {"F2F.FTZ.F32.F64", ROUNDING, UNARY(double, float(a))},
    {"F2F.FTZ.F64.F32", "", UNARY(float, double(a))},
    {"FRND", TO_WHOLE "FTZ F64", round_to_whole},
    {"F2I", TO_WHOLE "FTZ NTZ F64 U32 S64 U64", float_to_integer},
    {"I2F", ROUNDING "F64 U8 S8 U16 S16 U32 S64 U64", integer_to_float},
    {"I2FP.F32", ROUNDING "S32 U32", integer_to_float},

    {"LDC", SIZES, load_constant},
    {"LDS", SIZES, load<Space::kShared>},
    {"LDL", SIZES "LU", load<Space::kLocal>},
    {"LDG", SIZES CACHING, load<Space::kGlobal>},
    {"LD", SIZES CACHING, load<Space::kGeneric>},
    {"STS", SIZES, store<Space::kShared>},
    {"STL", SIZES, store<Space::kLocal>},
    {"STG", SIZES CACHING, store<Space::kGlobal>},
    {"ST", SIZES CACHING, store<Space::kGeneric>},
    {"ATOMS", FOLDING, atomic<Space::kShared>},
    {"ATOMG", FOLDING CACHING, atomic<Space::kGlobal>},
    {"ATOM", FOLDING CACHING, atomic<Space::kGeneric>},
    {"RED", FOLDING CACHING, atomic<Space::kGeneric>},

    {"SHFL", "IDX UP DOWN BFLY", shuffle},
    {"VOTE", "ANY ALL EQ", vote},
    {"REDUX", "MIN MAX SUM OR XOR S32", reduce},
    {"MATCH.ANY", "", match},

    {"BRA", "", STEP(jump(s, chosen_lanes(s), s.operand(s.last()).value))},
    {"BRA.CONV", "", branch_on_convergence<true>},
    {"BRA.DIV", "", branch_on_convergence<false>},
    {"BRX", "", branch_indirectly},
    {"CALL.REL.NOINC", "", call},
    {"RET.REL.NODEC", "", return_from_call},
    {"EXIT", "", STEP(s.path.lanes &= ~(s.active & (s.last() < 0 ? kAllLanes : s.predicate(0))))},
    {"BSSY", "", STEP(convergence_barrier(s, 0) = s.active)},
    {"BREAK", "", STEP(convergence_barrier(s, s.last()) &= ~chosen_lanes(s))},
    {"BSYNC", "", STEP(wait(s, Path::kConverging, s.operand(0).index))},
    {"BMOV.32", "CLEAR", move_convergence_barrier},
    {"WARPSYNC", "EXCLUSIVE", STEP(wait(s, Path::kSyncingWarp, part_by(s, s.get<u32>(0))))},
    {"BAR.SYNC", "DEFER_BLOCKING", arrive_at_barrier},
    {"BAR.RED", "DEFER_BLOCKING AND OR POPC", arrive_at_barrier},
    {"B2R.RESULT", "", read_barrier_result},

    // Every access takes effect at once, so these have nothing to order.
    {"MEMBAR", "SC ALL CTA GPU SYS", nothing},
    {"CCTL.IVALL", "", nothing},
    {"ERRBAR", "", nothing},
    {"DEPBAR", "LE", nothing},
    {"YIELD", "", nothing},
    {"NOP", "", nothing},
    {"PMTRIG", "", nothing},
};
