(* One statement for each claim, named after its id. Part of what a reader must trust.
   That of a refuted claim is its negation. *)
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

Definition batch_predictor_average := forall X (W : World X) A h (c : Test X) B,
  within B c -> h <> [] ->
  batch_error W A c h = sum (fun f => error W (rule f) c) (rules A h) / count h.

Definition k29star_rule := forall X (k : Kernel X), is_kernel k ->
  ((forall x z, continuity (fun p => k (x, p) z)) ->
   (forall x, continuity (fun p => k (x, p) (x, p))) -> exists A, is_k29star k A) /\
  forall A h, is_k29star k A -> plays A h ->
    N_of k h <= sum (fun r => k (point r) (point r) * (forecast r * (1 - forecast r))) h.

Definition main_result := forall X (W : World X) (H : list (X -> Unit)) n delta,
  (0 < n)%nat -> H <> [] -> 0 < delta < 1 ->
  let C := stability_tests H in
  (exists A, is_k29 (finite_kernel C) A) /\
  forall A, is_k29 (finite_kernel C) A ->
    unstable_chance W A n squared H (2 * (sqrt (count C / INR n) + paper_deviation n C delta))
      <= delta.

Definition calibration_forces_risk := forall f eps,
  Rabs (error paper_map f (fun z => snd z - 1 / 2)) <= eps -> 1 / 4 - 48 * eps <= risk paper_map f.

Definition regret_stability := forall X (W : World X) A n (loss : Loss) H delta Regret,
  (0 < n)%nat -> H <> [] -> 0 < delta < 1 -> (forall p y, 0 <= loss p y <= 1) ->
  (forall rival h, In rival H -> plays A h -> loss_regret loss rival h <= Regret (length h)) ->
  unstable_chance W A n loss H (Regret n / INR n + sqrt (2 * ln (count H / delta) / INR n))
    <= delta.

Definition stateful_path := forall X (W : Remembering X) A n C delta Regret B,
  sensible n C delta -> 0 < B ->
  (forall c, In c C -> within B c /\ has_regret A c Regret) ->
  chance (training_with_memory W A n []) (fun h =>
    some_above (fun c => path_error W c h) C (Regret n / INR n + B * sharp_deviation n C delta))
  <= delta.

Definition reacting_features := forall X (W : Reacting X) A n C delta Regret B,
  sensible n C delta -> 0 < B ->
  (forall c, In c C -> within B c /\ has_regret A c Regret) ->
  chance (training_with_reaction W A n []) (fun h =>
    some_above (reacting_error W A h) C (Regret n / INR n + B * sharp_deviation n C delta))
  <= delta.

Definition audit_level := forall X (step : list (Round X) -> Law (Round X)) bets chosen a n,
  are_right step -> 0 < a -> (forall b, In b bets -> 0 <= fst b) -> sum fst bets <= 1 ->
  chance (process step n []) (ever (fun h => above (evidence bets chosen h) (/ a))) <= a.

Definition theorem_3_4_any_delta := ~ forall X (D : Law X) mu A n C delta Regret,
  sensible n C delta ->
  (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
  failure_chance (binary D mu) A n C (Regret n / INR n + paper_deviation n C delta) <= delta.

Definition theorem_3_4_informal := ~ forall X (D : Law X) mu A n C delta Regret,
  sensible n C delta ->
  (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
  failure_chance (binary D mu) A n C (Regret n / INR n + sqrt (ln (count C / delta) / INR n))
    <= delta.

Definition theorem_3_4_last_step := ~ forall size delta, 1 <= size -> 0 < delta < 1 ->
  8 * ln (2 * size / delta) <= 16 * ln (size / delta).

Definition corollary_3_5b := ~ forall X d (coordinate : nat -> X -> R),
  (forall x, in_ball d (fun i => coordinate i x)) ->
  exists k A, is_k29 k A /\
    forall c, linear_test d coordinate c -> has_regret A c (fun T => sqrt (2 * INR T)).

Definition lemma_4_4_printed_sign := ~ forall X (D : Law X) mu f (h : X -> Unit),
  let W := binary D mu in
  rival_loss (simulated W) f squared h - rival_loss W f squared h
    = error W f (fun z => 1 / 2 - h (fst z)).

Definition stability_informal := ~ forall X (D : Law X) mu f (h : X -> Unit),
  let W := binary D mu in
  error W f (fun z => h (fst z)) = 0 -> own_loss W f squared <= rival_loss W f squared h.

Definition theorem_5_1_argmax := ~ forall p, 0 <= p <= 1 ->
  risk paper_map (always p) <= risk paper_map (always (1 / 2)).

Definition theorem_5_1_uniform := ~ forall eps, 0 < eps -> exists f, finite_mixture (f tt) /\
  forall c, within 1 c -> continuity (fun p => c (tt, p)) -> Rabs (error paper_map f c) <= eps.

Definition theorem_5_1_gap := ~ exists K, forall alpha p, 0 < alpha <= 1 / 2 -> 0 <= p <= 1 ->
  risk paper_map (always p) - K * alpha <= risk paper_map (mixture alpha).

Definition stateful_batch := forall m, ~ forall X (W : Remembering X) A n C delta Regret,
  sensible n C delta -> 2 <= count C / delta ->
  (forall c, In c C -> within 1 c /\ has_regret A c Regret) ->
  chance (training_with_memory W A n []) (fun h =>
    some_above (deployed_error W (batch_predictor A h) m h) C
      (Regret n / INR n + paper_deviation n C delta))
  <= delta.
