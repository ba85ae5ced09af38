/** The flag bits and limits of RFC 5444 section 5, under the RFC's names. */

export const PHASSEQNUM = 0x08;
export const PHASTLV = 0x04;

export const MHASORIG = 0x80;
export const MHASHOPLIMIT = 0x40;
export const MHASHOPCOUNT = 0x20;
export const MHASSEQNUM = 0x10;

export const AHASHEAD = 0x80;
export const AHASFULLTAIL = 0x40;
export const AHASZEROTAIL = 0x20;
export const AHASSINGLEPRELEN = 0x10;
export const AHASMULTIPRELEN = 0x08;

export const THASTYPEEXT = 0x80;
export const THASSINGLEINDEX = 0x40;
export const THASMULTIINDEX = 0x20;
export const THASVALUE = 0x10;
export const THASEXTLEN = 0x08;
export const TISMULTIVALUE = 0x04;

/** The most that a message, a TLV block or a TLV value can hold, in octets. */
export const MAX_SIZE = 0xffff;
export const MAX_BLOCK_ADDRESSES = 255;

/** The offset of a field that is not there. */
export const ABSENT = -1;
