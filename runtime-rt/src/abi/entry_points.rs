//! The functions of the runtime. The library calls `sinew_name` as `$name(…)`.

/// Passes the table of entry points to another macro.
///
/// A `plain` function returns its result unboxed. One that `throws` returns a word: the boxed result, or
/// `UNWINDING`. One that `waits` first takes the frame and the site to resume, and may also return `SUSPENDED`.
/// The compiler checks that `Float`, `Integer`, `Boolean`, `String` and `List` arguments are what they claim to be.
macro_rules! entry_points {
    ($then:ident) => {
        $then! {
            plain {
                sinew_allocate(Integer) -> Value;
                sinew_allocate_frame(Integer) -> Value;
                sinew_card_touched(Value) -> Void;
                sinew_card_written(Value) -> Void;

                sinew_temporaries() -> Value;
                sinew_recycle(Value) -> Void;
                sinew_bequeath(Value, Boolean) -> Void;
                sinew_pin(Value) -> Value;
                sinew_retain(Value) -> Void;
                sinew_let_go(Value) -> Void;
                sinew_carry(Value, Integer) -> Value;
                sinew_duplicate(Value) -> Value;

                sinew_power(Float, Float) -> Float;
                sinew_remainder(Float, Float) -> Float;
                sinew_round(Float) -> Float;
                sinew_exp(Float) -> Float;
                sinew_log(Float) -> Float;
                sinew_sin(Float) -> Float;
                sinew_cos(Float) -> Float;
                sinew_tan(Float) -> Float;
                sinew_asin(Float) -> Float;
                sinew_acos(Float) -> Float;
                sinew_atan(Float) -> Float;
                sinew_atan2(Float, Float) -> Float;
                sinew_float_hash(Float) -> Integer;
                sinew_float_text(Float) -> String;
                sinew_float_json(Float) -> String;

                sinew_string_size(String) -> Integer;
                sinew_string_concat(String, String) -> String;
                sinew_string_compare(String, String) -> Integer;
                sinew_string_hash(String) -> Integer;
                sinew_string_character(String, Integer) -> String;
                sinew_string_slice(String, Integer, Integer) -> String;
                sinew_string_find(String, String, Integer) -> Integer;
                sinew_string_rfind(String, String, Integer) -> Integer;
                sinew_string_replace(String, String, String) -> String;
                sinew_string_join(List, String) -> String;
                sinew_string_characters(String) -> List;
                sinew_string_split(String, String) -> List;
                sinew_string_upper(String) -> String;
                sinew_string_lower(String) -> String;
                sinew_string_trim(String) -> String;
                sinew_string_is(String, String) -> Boolean;
                sinew_string_code(String) -> Integer;
                sinew_string_number(String) -> Float;
                sinew_string_quoted(String) -> String;
                sinew_string_json(String) -> String;
                sinew_string_octets(String) -> String;
                sinew_string_of_octets(String) -> String;

                sinew_list_grow(List) -> Void;
                sinew_list_reserve(List, Integer) -> Void;
                sinew_list_fill(List, Integer, Value) -> Void;
                sinew_list_insert(List, Integer, Value) -> Void;
                sinew_list_remove(List, Integer) -> Value;
                sinew_list_clear(List) -> Void;

                sinew_grid_sum(Value) -> Float;
                sinew_grid_dot(Value, Value) -> Float;
                sinew_grid_squared_distance(Value, Value) -> Float;

                sinew_has(Value, Integer, Boolean) -> Boolean;
                sinew_find(Value, Integer) -> Value;
                sinew_has_named(Value, String) -> Boolean;
                sinew_is_object(Value) -> Boolean;
                sinew_is_a(Value, Value) -> Boolean;
                sinew_identical(Value, Value) -> Boolean;
                sinew_uid(Value) -> Integer;
                sinew_slot_names(Value) -> List;
                sinew_protos(Value) -> List;
                sinew_rest(Integer) -> List;
                sinew_accepts(Value, Integer) -> Boolean;
                sinew_has_role(Value, Integer) -> Boolean;
                sinew_finds_role(Value, Integer, Value, Integer) -> Boolean;
                sinew_parameters(Value) -> List;
                sinew_function_text(Value) -> String;
                sinew_has_slot(Value, String) -> Boolean;
                sinew_holder(Value, String) -> Value;
                sinew_intern(String) -> Integer;
                sinew_copy_slots(Value, Value) -> Void;
                sinew_begin_transcript() -> Void;

                sinew_trace(Integer) -> Void;
                sinew_caught() -> Value;
                sinew_interrupting() -> Value;
                sinew_is_catchable(Value) -> Boolean;
                sinew_is_exit(Value) -> Boolean;
                sinew_report(String, Value) -> Void;
                sinew_is_fault(Value) -> Boolean;
                sinew_fault_kind(Value) -> String;
                sinew_fault_message(Value) -> String;
                sinew_calls_left(Value) -> List;
                sinew_thrown(Value) -> Value;
                sinew_set_thrown(Value, Value) -> Void;
                sinew_copy_unwinding(Value) -> Value;

                sinew_shield() -> Void;
                sinew_open_group(Value, Integer) -> Void;
                sinew_fork_waiting(Value, Integer, Value, Value, Value, Integer) -> Boolean;
                sinew_drop_proxies() -> Void;
                sinew_new_scope() -> Value;
                sinew_detached_group() -> Value;
                sinew_daemon_group() -> Value;
                sinew_group_is_open(Value) -> Boolean;
                sinew_current_trail() -> Value;
                sinew_wait_count() -> Integer;
                sinew_new_queue() -> Value;
                sinew_has_waiters(Value) -> Boolean;
                sinew_wake(Value, Integer, Value) -> Void;

                sinew_set_wait_count(Integer) -> Void;
                sinew_context() -> Value;
                sinew_set_context(Value) -> Void;
                sinew_new_seat() -> Value;
                sinew_runs_before(Value, Value) -> Boolean;
                sinew_freeze(Value, Boolean) -> Void;
                sinew_shifted_time() -> Float;
                sinew_new_machine() -> Value;
                sinew_enter_machine(Value) -> Void;
                sinew_set_reacting(Value, Boolean) -> Void;
                sinew_instant() -> Integer;
                sinew_top_trail() -> Value;
                sinew_is_frozen(Value) -> Boolean;
                sinew_frozen_time(Value) -> Float;
                sinew_own_ward(Value) -> Void;
                sinew_dismiss_ward(Value) -> Void;
                sinew_call_own_wards() -> Void;

                sinew_new_watcher(Value) -> Value;
                sinew_track(Value) -> Value;
                sinew_untrack(Value) -> Void;
                sinew_is_tracking() -> Boolean;
                sinew_forget(Value) -> Void;
                sinew_note(Value, Integer) -> Void;
                sinew_note_lookup(Value, Integer, Value, Boolean) -> Void;
                sinew_touch(Value, Integer) -> Boolean;
                sinew_hush(Boolean) -> Boolean;
                sinew_next_stale() -> Value;

                sinew_time() -> Float;
                sinew_clock() -> Float;
                sinew_clock_is_virtual() -> Boolean;
                sinew_lag() -> Float;
                sinew_follow_clock(Float) -> Void;
                sinew_leave_clock() -> Void;
                sinew_random() -> Float;
                sinew_seed(Float) -> Void;
                sinew_is_ending() -> Boolean;
                sinew_arguments() -> List;
                sinew_print(String) -> Void;
                sinew_print_error(String) -> Void;
                sinew_declare_input(String, String, Value) -> Integer;
                sinew_set_listened(Integer, Boolean) -> Void;
                sinew_input_kind() -> Integer;
                sinew_input_float() -> Float;
                sinew_input_string() -> String;
                sinew_output_number(Float) -> Void;
                sinew_output_text(String) -> Void;
                sinew_output_to_host(String) -> Void;

                sinew_c_memory(Integer) -> Value;
                sinew_c_address(Value) -> Float;
                sinew_c_address_in_grid(Value) -> Float;
                sinew_c_keep(Value) -> Void;
                sinew_c_load(Integer, Float) -> Float;
                sinew_c_store(Integer, Float, Float) -> Void;
                sinew_c_copy(Float, Float, Integer) -> Void;
                sinew_c_length(Float, Float) -> Integer;
                sinew_c_read(Float, Integer, Value) -> String;
                sinew_c_size(String) -> Integer;
                sinew_c_write(Float, String) -> Void;
                sinew_c_keep_errno() -> Void;
                sinew_c_errno() -> Integer;
                sinew_c_result(Float) -> Float;
                sinew_c_mend_grid(Value) -> Void;
                sinew_c_witness_grid(Value) -> Void;

                sinew_recall(Value, Value, Integer) -> Value;
                sinew_witness(Value) -> Void;
                sinew_emitted() -> Void;
                sinew_assigned() -> Void;
                sinew_note_output(String) -> Void;
                sinew_note_level(Value, Value) -> Void;

                sinew_io_handle() -> Value;
                sinew_io_close(Value) -> Void;
                sinew_io_stream(Value, String, List) -> List;
                sinew_io_file(Value, String, List) -> List;
                sinew_io_watch(Value, String, List) -> List;
                sinew_io_socket(Value, String, List) -> List;
                sinew_io_child(Value, String, List) -> List;
                sinew_io_call(Value, String, List) -> List;
                sinew_io_environment(Value, String, List) -> List;
            }
            throws {
                sinew_interrupted() -> Void;
                sinew_deepen() -> Void;
                sinew_too_deep() -> Never;
                sinew_throw(Value) -> Never;
                sinew_rethrow(Value) -> Never;
                sinew_fault(String, String) -> Never;
                sinew_lookup_failed(Value, Integer) -> Never;
                sinew_redefined(Integer) -> Never;
                sinew_wrong_type(String, Value, String) -> Never;
                sinew_wrong_arity(String, Integer, Integer, Integer) -> Never;
                sinew_unshield(Value) -> Void;

                sinew_define(Value, Integer, Value) -> Void;
                sinew_update(Value, Integer, Value) -> Void;
                sinew_remove(Value, Integer) -> Void;
                sinew_set_protos(Value, List) -> Void;
                sinew_spread(List) -> Void;
                sinew_slot(Value, String) -> Value;
                sinew_own_slot(Value, String) -> Value;
                sinew_slot_above(Value, String) -> Value;
                sinew_set_slot(Value, String, Value) -> Void;
                sinew_remove_slot(Value, String) -> Void;

                sinew_grid_new(Float, Float, Float) -> Value;
                sinew_grid_resized(Float, Float, Value) -> Value;
                sinew_grid_combine(Value, String, Value) -> Value;
                sinew_grid_update(Value, String, Value) -> Void;
                sinew_grid_product(Value, Value) -> Value;
                sinew_grid_inverse(Value, String) -> Value;

                sinew_bits(String, Float, Float) -> Float;
                sinew_position(Float, Integer) -> Float;
                sinew_format(String, List) -> String;
                sinew_format_parts(String) -> List;
                sinew_format_info(String) -> List;
                sinew_string_float(String) -> Float;
                sinew_string_from_code(Float) -> String;

                sinew_text_of_bytes(String, String) -> String;
                sinew_text_lookalike(String) -> String;
                sinew_xml_of_text(String, String, Boolean) -> List;
                sinew_xml_of_bytes(String, String, Boolean) -> List;
                sinew_xml_name(String) -> String;
                sinew_xml_escaped(String, Boolean) -> String;
            }
            waits {
                sinew_send(Integer, Integer, Value) -> Value;
                sinew_call(String, Integer) -> Value;

                sinew_sleep(Float, Float) -> Void;
                sinew_yield() -> Void;
                sinew_wait(Value, Integer) -> Value;
                sinew_release(Integer) -> Void;
                sinew_next_input(Integer) -> Void;
                sinew_io_wait(Value, String) -> Void;

                sinew_frame_depth(Float) -> Float;
                sinew_fork(Value, Value) -> Boolean;
                sinew_add_proxy(Value, Value, Integer) -> Value;
                sinew_wait_by_proxy() -> Never;
                sinew_end_branch() -> Never;
                sinew_fail_branch() -> Never;
                sinew_become_trail(Value, Boolean) -> Void;
                sinew_join(Value) -> Void;
                sinew_close(Value) -> Void;
                sinew_abandon(Value) -> Never;
                sinew_abort(List) -> Void;
                sinew_become_handler(Value, Boolean) -> Void;
                sinew_checkpoint() -> Void;
                sinew_drain(Value) -> Boolean;
                sinew_idle() -> Void;
                sinew_await_duty() -> Void;
                sinew_backtrace(Value) -> List;
                sinew_exit(Integer) -> Void;
            }
        }
    };
}

pub(crate) use entry_points;
