/** The address of an immutable stored value. The type parameter only says what reading it gives. */
export type BlobId<T> = string & { readonly holds?: T };

/** A value that stays inside its record while it is small. */
export type Packed<T> = { inline: T } | { blob: BlobId<T> };
