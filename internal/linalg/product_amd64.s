//go:build !purego

#include "textflag.h"

// A tile of 4 × 8 sums lives in Y0-Y7. R8-R11 are the rows of x, AX the step along
// them, R12 the row of y, R13 the tile's offset in bytes, and Y14-Y15 the mask.

#define ROW(x, lo, hi) \
	VBROADCASTSD (x)(AX*8), Y10; \
	VFMADD231PD  Y8, Y10, lo;    \
	VFMADD231PD  Y9, Y10, hi

#define STEP \
	ROW(R8, Y0, Y1);  \
	ROW(R9, Y2, Y3);  \
	ROW(R10, Y4, Y5); \
	ROW(R11, Y6, Y7); \
	ADDQ DX, R12;     \
	INCQ AX;          \
	CMPQ AX, CX

#define EACH(op) \
	MOVQ 0(DI), AX;  op(Y0, Y1); \
	MOVQ 8(DI), AX;  op(Y2, Y3); \
	MOVQ 16(DI), AX; op(Y4, Y5); \
	MOVQ 24(DI), AX; op(Y6, Y7)

#define LOAD(lo, hi) VMOVUPD (AX)(R13*1), lo; VMOVUPD 32(AX)(R13*1), hi
#define STORE(lo, hi) VMOVUPD lo, (AX)(R13*1); VMOVUPD hi, 32(AX)(R13*1)
#define LOADSOME(lo, hi) VMASKMOVPD (AX)(R13*1), Y14, lo; VMASKMOVPD 32(AX)(R13*1), Y15, hi

// Masked stores are slow on some processors, so an edge is stored four, two and one at a time.
#define STORE4(lo, hi) VMOVUPD lo, (AX)(R13*1); VMOVAPD hi, lo
#define STORE2(lo, hi) VEXTRACTF128 $0, lo, (AX)(R13*1); VPERM2F128 $1, lo, lo, lo
#define STORE1(lo, hi) VMOVAPD lo, Y8; VMOVSD X8, (AX)(R13*1)

// func addRows(b, x *[4]*float64, y *float64, stride, depth, cols int, mask *int64)
TEXT ·addRows(SB), NOSPLIT, $0-56
	MOVQ b+0(FP), DI
	MOVQ x+8(FP), AX
	MOVQ 0(AX), R8
	MOVQ 8(AX), R9
	MOVQ 16(AX), R10
	MOVQ 24(AX), R11
	MOVQ y+16(FP), SI
	MOVQ stride+24(FP), DX
	SHLQ $3, DX
	MOVQ depth+32(FP), CX
	MOVQ cols+40(FP), BX
	XORQ R13, R13

tile:
	CMPQ BX, $8
	JLT  edge
	EACH(LOAD)
	LEAQ (SI)(R13*1), R12
	XORQ AX, AX

whole:
	VMOVUPD (R12), Y8
	VMOVUPD 32(R12), Y9
	STEP
	JLT     whole
	EACH(STORE)
	ADDQ    $64, R13
	SUBQ    $8, BX
	JMP     tile

edge:
	TESTQ   BX, BX
	JEQ     done
	MOVQ    mask+48(FP), AX
	VMOVDQU (AX), Y14
	VMOVDQU 32(AX), Y15
	EACH(LOADSOME)
	LEAQ    (SI)(R13*1), R12
	XORQ    AX, AX

part:
	VMASKMOVPD (R12), Y14, Y8
	VMASKMOVPD 32(R12), Y15, Y9
	STEP
	JLT        part
	TESTQ      $4, BX
	JEQ        two
	EACH(STORE4)
	ADDQ       $32, R13

two:
	TESTQ $2, BX
	JEQ   one
	EACH(STORE2)
	ADDQ  $16, R13

one:
	TESTQ $1, BX
	JEQ   done
	EACH(STORE1)

done:
	VZEROUPPER
	RET
