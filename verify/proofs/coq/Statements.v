(* One statement for each proved claim, named after its id. Part of what a reader must trust. *)
From Perfcal Require Export Definitions.

Definition oi_equivalence := forall X (D : Law X) mu f (A : X * R -> Unit -> R),
  bounded (fun r => A (point r) (outcome r)) ->
  let W := binary D mu in
  let accepts := fun r => A (point r) (outcome r) in
  one_round W f accepts - one_round (simulated W) f accepts
    = error W f (fun z => A z (clip 1) - A z (clip 0)).

Definition prop_1 := forall X (k : Kernel X) A, is_kernel k -> is_k29 k A ->
  (forall l, norm_at_most k (spanned k l) (sqrt (squared_norm k l))) /\
  forall f B h, norm_at_most k f B -> plays A h ->
    Rabs (regret f h) <= B * sqrt (sum (fun r => k (point r) (point r) * residual r ^ 2) h).

Definition prop_1_approximate := forall X (k : Kernel X) tau h,
  is_kernel k -> defects_within (S_of k) tau h ->
  N_of k h <= sum (fun r => k (point r) (point r) * residual r ^ 2) h
              + 2 * sum tau (seq 0 (length h)).

Definition k29star := forall X (k : Kernel X) tau h,
  is_kernel k -> defects_within (S_star k) tau h ->
  N_of k h <= sum (fun r => k (point r) (point r) * (forecast r * (1 - forecast r))) h
              + 2 * sum tau (seq 0 (length h)).

Definition theorem_3_4 := forall X (W : World X) A n C delta Regret,
  sensible n C delta -> 2 <= count C / delta ->
  (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
  failure_chance W A n C (Regret n / INR n + paper_deviation n C delta) <= delta.

Definition theorem_3_4_sharp := forall X (W : World X) A n C delta Regret B,
  sensible n C delta -> 0 < B ->
  (forall c, In c C -> within B c /\ has_regret A c Regret) ->
  failure_chance W A n C (Regret n / INR n + B * sharp_deviation n C delta) <= delta.

Definition theorem_3_4_printed := forall X (W : World X) A n C delta Regret,
  sensible n C delta -> 2 <= (count C / delta) ^ 7 ->
  (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
  failure_chance W A n C (Regret n / INR n + paper_deviation n C delta) <= delta.

Definition corollary_3_5a := forall X (C : list (Test X)) A,
  (forall c, In c C -> within 1 c) -> is_k29 (finite_kernel C) A ->
  forall c, In c C -> has_regret A c (fun T => sqrt (INR T * count C)).

Definition corollary_3_5a_batch := forall X (W : World X) A n C delta,
  sensible n C delta -> 2 <= (count C / delta) ^ 7 ->
  (forall c, In c C -> within 1 c) -> is_k29 (finite_kernel C) A ->
  failure_chance W A n C (sqrt (count C / INR n) + paper_deviation n C delta) <= delta.

Definition corollary_3_5b_corrected := forall X d (coordinate : nat -> X -> R) A c,
  (forall x, in_ball d (fun i => coordinate i x)) ->
  is_k29 (linear_kernel (seq 0 d) coordinate) A -> linear_test d coordinate c ->
  has_regret A c (fun T => 2 * sqrt (INR T)) /\ within 2 c /\
  forall n (C : list (Test X)) delta, sensible n C delta -> 2 <= count C / delta ->
    2 * sharp_deviation n C delta <= paper_deviation n C delta.

Definition corollary_3_5b_batch := forall X (W : World X) d coordinate A n C delta,
  sensible n C delta -> 4 <= count C / delta ->
  (forall x, in_ball d (fun i => coordinate i x)) ->
  is_k29 (linear_kernel (seq 0 d) coordinate) A ->
  (forall c, In c C -> linear_test d coordinate c) ->
  failure_chance W A n C (sqrt (2 / INR n) + paper_deviation n C delta) <= delta.

Definition corollary_3_5c := forall d s A c,
  (0 < d)%nat -> is_k29 (anova_kernel d s) A -> low_degree_test d s c ->
  has_regret A c (fun T => 10 * sqrt (INR d ^ s * INR T)).

Definition corollary_3_5c_batch := forall W d s A n C delta,
  sensible n C delta -> 2 <= (count C / delta) ^ 7 ->
  (0 < d)%nat -> is_k29 (anova_kernel d s) A ->
  (forall c, In c C -> low_degree_test d s c) ->
  failure_chance W A n C (10 * sqrt (INR d ^ s / INR n) + paper_deviation n C delta) <= delta.

Definition lemma_4_3 := proper squared /\ forall X (W : World X) f (loss : Loss) h eps,
  bounded (fun a => loss (fst a) (snd a)) -> proper loss ->
  own_loss W f loss - own_loss (simulated W) f loss <= eps ->
  rival_loss (simulated W) f loss h - rival_loss W f loss h <= eps ->
  own_loss W f loss <= rival_loss W f loss h + 2 * eps.

Definition lemma_4_4 := forall X (D : Law X) mu f (h : X -> Unit),
  let W := binary D mu in
  own_loss W f squared - own_loss (simulated W) f squared
    = error W f (fun z => 1 / 2 - snd z) /\
  rival_loss (simulated W) f squared h - rival_loss W f squared h
    = error W f (fun z => h (fst z) - 1 / 2).

Definition theorem_4_2 := forall X (D : Law X) mu f h eps,
  let W := binary D mu in
  calibrated_for_stability W f h eps ->
  own_loss W f squared <= rival_loss W f squared h + 2 * eps.

Definition theorem_4_2_real_outcomes := forall X (W : World X) f h eps,
  calibrated_for_stability W f h eps ->
  own_loss W f squared <= rival_loss W f squared h + 2 * eps.

Definition theorem_5_1_values :=
  (forall p, 0 <= p <= 1 -> 0 <= g p <= 1 /\ g p <> p) /\
  (forall p, 0 <= p <= 1 / 2 -> risk paper_map (always p) = - p ^ 2 + 49 * p / 50 + 1 / 100) /\
  (forall p, 1 / 2 < p <= 1 -> risk paper_map (always p) = - p ^ 2 + 51 * p / 50 - 1 / 100) /\
  (forall f, 1 / 100 <= risk paper_map f) /\
  forall alpha, 0 < alpha <= 1 / 2 ->
    (forall c, error paper_map (mixture alpha) c = (c (tt, 1 / 2) - c (tt, 1 / 2 + alpha)) / 200) /\
    risk paper_map (mixture alpha) = 1 / 4 + alpha / 100 - alpha ^ 2 / 2.

Definition theorem_5_1 :=
  (let W := simulated paper_map in
   (forall c, error W (always (1 / 2)) c = 0) /\ forall f, risk W f <= risk W (always (1 / 2))) /\
  forall alpha, 0 < alpha <= 1 / 50 ->
    (forall (c : Test unit) L, (forall p q, Rabs (c (tt, p) - c (tt, q)) <= L * Rabs (p - q)) ->
       Rabs (error paper_map (mixture alpha) c) <= L * alpha / 200) /\
    forall f, risk paper_map f - 1 / 10000 <= risk paper_map (mixture alpha).

Definition bins_impossible := forall f,
  1 / 200 <= Rabs (error paper_map f lower_bin) \/ 1 / 200 <= Rabs (error paper_map f upper_bin).
