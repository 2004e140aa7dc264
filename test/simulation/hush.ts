/** Starts every secret value. Its length is a multiple of three, so the value's base64 has a fixed start too. */
export const HUSH = "hush-hush";
export const DATA_KEY = `${HUSH} of the table`;
