import { z } from "zod";

export const statusPageSchema = z.strictObject({ title: z.string().optional() });

export type StatusPage = z.output<typeof statusPageSchema>;
